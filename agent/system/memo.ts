/** A memo is a small cache file that lets a run skip work. When a memo is lost or unwritable, the work is redone. */
import fs from "node:fs";
import { unless } from "../../core/base/errors.ts";
import packageJson from "../../package.json" with { type: "json" };

export const NO_MEMO = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "EROFS", "ENOSPC", "EDQUOT"];

/** Undefined when the memo is absent, was cut short, or was written by another release. */
export function readMemo<T>(path: string): T | undefined {
  try {
    const { release, memo } = JSON.parse(unless(NO_MEMO, () => fs.readFileSync(path, "utf8")) ?? "{}");
    return release === packageJson.version ? memo : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function saveMemo<T>(path: string, memo: T): void {
  unless(NO_MEMO, () =>
    fs.writeFileSync(path, JSON.stringify({ release: packageJson.version, memo }), { mode: 0o600 }),
  );
}
