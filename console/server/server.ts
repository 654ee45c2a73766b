/** Serves the console: the page, and the API behind its gate. */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { type AnswerOptions, addApi } from "./answer.ts";
import { readPage, SECURITY_HEADERS } from "./page.ts";

export interface ConsoleOptions extends AnswerOptions {
  readonly pageFolder: string;
}

export interface ListenAddress {
  readonly host: string;
  /** 0 takes a free port. */
  readonly port: number;
}

export interface RunningConsole {
  readonly port: number;
  close(): void;
}

export function createApp(options: ConsoleOptions): Hono {
  const app = new Hono();
  app.use(async (call, next) => {
    await next();
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) call.res.headers.set(name, value);
  });
  options.gate.addOpenRoutes(app);
  for (const { path, type, text } of readPage(options.pageFolder)) {
    app.get(path, (call) => call.body(text, 200, { "Content-Type": type }));
  }
  addApi(app, options);
  return app;
}

/** Rejects with the system's error if the address cannot be used. */
export async function startConsole(options: ConsoleOptions, { host, port }: ListenAddress): Promise<RunningConsole> {
  const server = createServer(getRequestListener(createApp(options).fetch, { overrideGlobalObjects: false }));
  await once(server.listen(port, host), "listening");
  return { port: (server.address() as AddressInfo).port, close: () => server.close().closeAllConnections() };
}
