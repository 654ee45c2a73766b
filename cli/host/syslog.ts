import { spawnSync } from "node:child_process";
import { reason } from "../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../core/base/fs/system-programs.ts";
import { printWarning } from "../output.ts";

/** Collects lines for `--log syslog`. Node cannot write to the syslog socket, so `logger` sends them at the exit. */
export function openSyslog(): string[] {
  const lines: string[] = [];
  process.on("exit", () => {
    const input = lines.filter(Boolean).join("\n");
    const { error } = spawnSync("logger", ["-t", "logrotate"], {
      input,
      env: SYSTEM_ENV,
      stdio: ["pipe", "ignore", "inherit"],
    });
    if (error) printWarning(`cannot run logger for --log syslog: ${reason(error)}`);
  });
  return lines;
}
