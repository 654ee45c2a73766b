/**
 * The duties of `watch` towards whatever started it: reaping children as a container's PID 1, and notifying systemd.
 */

import { SYSTEM_ENV } from "../../../core/base/fs/system-programs.ts";
import { runProgram } from "../../system/programs.ts";
import type { Reporter } from "../../system/reporter.ts";

/** Passes signals on, and exits as its child does. While a shell waits, it reaps every child that ends. */
const INIT = `
"$@" &
child=$!
for signal in HUP INT TERM; do trap "interrupted=1; kill -$signal $child 2>/dev/null" $signal; done
while interrupted=; wait $child; status=$?; [ -n "$interrupted" ] && [ $status -gt 128 ]; do :; done
exit $status`;

/**
 * PID 1 inherits every orphan, and Node reaps only its own children. So a shell takes that place, and starts `watch`
 * again as its child.
 */
export function handOverPidOne(reporter: Reporter): void {
  if (process.pid !== 1) return;
  const self = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  if (process.execve) process.execve("/bin/sh", ["sh", "-c", INIT, "cordwood-init", ...self], process.env);
  reporter.warn(
    `as PID 1 on Node ${process.versions.node}, the processes that scripts leave behind stay as zombies`,
    "Use Node 22.15 or later, which the packages carry, or start the container with --init.",
  );
}

/** Tells a `Type=notify` unit. Its socket takes datagrams, which Node cannot send, so systemd's own program does. */
export async function notifySystemd(state: string, reporter: Reporter): Promise<void> {
  const { NOTIFY_SOCKET } = process.env;
  if (!NOTIFY_SOCKET) return;
  const { failure } = await runProgram("systemd-notify", [state], { env: { ...SYSTEM_ENV, NOTIFY_SOCKET } });
  if (failure) reporter.warn(`cannot tell systemd ${state}: ${failure}`, "Check that systemd-notify is installed.");
}
