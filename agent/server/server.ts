/** Serves the console on loopback: the page, and the API behind its checks. */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { stream } from "hono/streaming";
import * as z from "zod/mini";
import { CordwoodError, UsageError } from "../../core/errors.ts";
import { abortable } from "../../core/store/intercept.ts";
import type { Stores } from "../../core/store/several.ts";
import { formatSize } from "../../core/units.ts";
import type { Context } from "../system/context.ts";
import { Access, checkHostAndOrigin } from "./access.ts";
import type { Problem, StreamEvent } from "./api.ts";
import { STREAM_ROUTES } from "./explore/routes.ts";
import { type Job, problemOf } from "./job.ts";
import { readPage, SECURITY_HEADERS } from "./page.ts";
import { Refusal } from "./refusal.ts";
import { MAX_REQUEST_BYTES, parseBody } from "./route.ts";
import { JSON_ROUTES } from "./routes.ts";

export interface ConsoleOptions {
  readonly context: Context;
  readonly stores: Stores;
  readonly identities: Job["identities"];
  readonly allowsChanges: boolean;
  readonly readingFlags: Job["readingFlags"];
  readonly pageFolder: string;
  /** Called when the link has been used, with a new link for another browser. */
  onNewLink(link: string): void;
  /** Called for an error that is a fault in Cordwood. The page is told as well. */
  onBug(error: unknown): void;
}

export interface RunningConsole {
  readonly link: string;
  close(): void;
}

function refuseOversized(): never {
  throw new Refusal(413, `the request is larger than the limit of ${formatSize(MAX_REQUEST_BYTES)}`);
}

function addRoutes(
  app: Hono,
  { context, stores, identities, allowsChanges, readingFlags, onBug }: ConsoleOptions,
): void {
  const jobOf = (signal: AbortSignal): Job => ({
    context,
    identities,
    allowsChanges,
    readingFlags,
    signal,
    stores: abortable(stores, signal),
  });
  const reported = (error: unknown, signal: AbortSignal): Problem => {
    if (!(error instanceof CordwoodError || signal.aborted)) onBug(error);
    return problemOf(error);
  };
  for (const [name, route] of Object.entries(JSON_ROUTES)) {
    app.post(`/api/${name}`, async ({ req }) => Response.json(await route(await req.text())(jobOf(req.raw.signal))));
  }
  for (const [name, route] of Object.entries(STREAM_ROUTES)) {
    app.post(`/api/${name}`, async (call) => {
      const [work, job] = [route(await call.req.text()), jobOf(call.req.raw.signal)];
      call.header("Content-Type", "application/x-ndjson");
      return stream(call, async (output) => {
        const send = async (event: StreamEvent): Promise<void> => void (await output.writeln(JSON.stringify(event)));
        try {
          await send({ type: "done", isCut: (await work({ ...job, send })) === "cut" });
        } catch (error) {
          await send({ type: "failed", ...reported(error, job.signal) });
        }
      });
    });
  }
  app.notFound((call) => call.json({ message: "the console has no such page or route" }, 404));
  app.onError((error, call) => {
    const status = error instanceof Refusal ? error.status : error instanceof UsageError ? 400 : 500;
    return call.json(reported(error, call.req.raw.signal), status);
  });
}

function createApp(options: ConsoleOptions, access: Access, onRedeemed: () => void): Hono {
  const app = new Hono();
  app.use(async (call, next) => {
    checkHostAndOrigin(call.req.header("Host"), call.req.header("Origin"));
    await next();
    for (const [name, value] of Object.entries(SECURITY_HEADERS)) call.res.headers.set(name, value);
  });
  for (const { path, type, text } of readPage(options.pageFolder)) {
    app.get(path, (call) => call.body(text, 200, { "Content-Type": type }));
  }
  app.use(bodyLimit({ maxSize: MAX_REQUEST_BYTES, onError: refuseOversized }));
  app.post("/api/session", async (call) => {
    const token = access.redeem(parseBody(z.object({ secret: z.string() }), await call.req.text()).secret);
    onRedeemed();
    return call.json({ token });
  });
  app.use("/api/*", (call, next) => {
    access.check(call.req.header("Authorization"));
    return next();
  });
  addRoutes(app, options);
  return app;
}

/** Port 0 takes a free port. Rejects with the system's error if the port cannot be used. */
export async function startConsole(options: ConsoleOptions, port: number): Promise<RunningConsole> {
  const access = new Access();
  const link = (): string => `http://127.0.0.1:${(server.address() as AddressInfo).port}/#secret=${access.secret}`;
  const app = createApp(options, access, () => options.onNewLink(link()));
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  await once(server.listen(port, "127.0.0.1"), "listening");
  return { link: link(), close: () => server.close().closeAllConnections() };
}
