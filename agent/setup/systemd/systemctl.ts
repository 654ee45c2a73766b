import fs from "node:fs";
import { CordwoodError } from "../../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../../core/base/fs/system-programs.ts";
import { runProgram } from "../../system/programs.ts";

export function isSystemdRunning(): boolean {
  return fs.existsSync("/run/systemd/system");
}

async function succeeds(args: readonly string[]): Promise<boolean> {
  return !(await runProgram("systemctl", args, { stdio: "ignore", env: SYSTEM_ENV })).failure;
}

export function isActive(unit: string): Promise<boolean> {
  return succeeds(["is-active", "--quiet", unit]);
}

/** False for a user other than root on a host without D-Bus. To that user, every unit seems inactive. */
export function canQuerySystemd(): Promise<boolean> {
  return succeeds(["show", "--property=Version"]);
}

export async function systemctl(args: readonly string[]): Promise<void> {
  const { failure, stderr } = await runProgram("systemctl", args, { stdio: ["ignore", 2, "pipe"], env: SYSTEM_ENV });
  if (!failure) return;
  throw new CordwoodError(`systemctl ${args.join(" ")} failed: ${stderr.trim() || failure}`, {
    advice: "Correct that and run the same command again, which does only what is left.",
  });
}
