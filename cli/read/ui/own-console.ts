/** A console for one person, on loopback, which a link opens. */
import { spawn } from "node:child_process";
import { resolve } from "node:path";
import { OwnLinkGate } from "../../../console/server/access/own-link.ts";
import type { ConsoleOptions, RunningConsole } from "../../../console/server/server.ts";
import { reason } from "../../../core/base/errors.ts";
import { print, printMessage, printWarning } from "../../output.ts";
import { listen } from "./listen.ts";

/** What both kinds of console are given. */
export type SharedOptions = Omit<ConsoleOptions, "gate" | "audit" | "readingFlags">;

export interface OwnFlags {
  readonly port?: number | undefined;
  readonly open: boolean;
  readonly stream?: readonly string[];
  readonly identity?: readonly string[];
}

function openBrowser(link: string): void {
  const { DISPLAY, WAYLAND_DISPLAY } = process.env;
  const isMac = process.platform === "darwin";
  if (!(isMac || DISPLAY || WAYLAND_DISPLAY)) {
    const { port } = new URL(link);
    printMessage(`To open the link on another machine, first run there: ssh -L ${port}:127.0.0.1:${port} THIS-HOST`);
    return;
  }
  spawn(isMac ? "open" : "xdg-open", [link], { stdio: "ignore", detached: true })
    .on("error", (error) => printWarning(`cannot start a browser: ${reason(error)}`, "Open the link yourself."))
    .unref();
}

/** An identity that came through a pipe, as from `<(age -d key.age)`, has no path that another command can read. */
function readingFlagsOf(settingsFile: string | undefined, identityFiles: readonly string[] = []): string[] {
  const isPipe = (file: string): boolean => /^\/(dev\/(fd\/|stdin$)|proc\/self\/fd\/)/.test(file);
  return [
    ...(settingsFile ? ["--settings", resolve(settingsFile)] : []),
    ...identityFiles.flatMap((file) => ["--identity", isPipe(file) ? "KEYFILE" : resolve(file)]),
  ];
}

/** `serving` is the start of the message that says what is served. */
export async function startOwnConsole(
  shared: SharedOptions,
  flags: OwnFlags,
  serving: string,
): Promise<RunningConsole> {
  const gate = new OwnLinkGate(flags.stream);
  const readingFlags = readingFlagsOf(shared.context.choices.settings, flags.identity);
  // Standard output has only the link, and nobody else can ask anything.
  const options = { ...shared, gate, readingFlags, audit: () => undefined };
  const running = await listen(options, { host: "127.0.0.1", port: flags.port });
  const link = (): string => `http://127.0.0.1:${running.port}/#secret=${gate.secret}`;
  gate.onUsed = () => printMessage(`A browser has signed in. For another browser, use ${link()}`);
  print(`${link()}\n`);
  printMessage(`${serving}. The link works once. Ctrl-C stops the console.`);
  if (flags.open) openBrowser(link());
  return running;
}
