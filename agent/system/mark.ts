/** A mark is a small cache file that lets a run skip work. When a mark is lost or unwritable, the work is redone. */
import fs from "node:fs";
import { unless } from "../../core/base/errors.ts";
import packageJson from "../../package.json" with { type: "json" };

export const NO_MARK = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "EROFS", "ENOSPC", "EDQUOT"];

/** Undefined when the mark is absent, was cut short, or was written by another release. */
export function readMark<T>(path: string): T | undefined {
  try {
    const { release, mark } = JSON.parse(unless(NO_MARK, () => fs.readFileSync(path, "utf8")) ?? "{}");
    return release === packageJson.version ? mark : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function saveMark<T>(path: string, mark: T): void {
  unless(NO_MARK, () =>
    fs.writeFileSync(path, JSON.stringify({ release: packageJson.version, mark }), { mode: 0o600 }),
  );
}
