import fs from "node:fs";
import { join, resolve } from "node:path";
import { CordwoodError, reason } from "../../../core/base/errors.ts";
import { compareText, fromBytes, osPath } from "../../../core/base/text.ts";
import type { PresentFile } from "../../seal/find-sealed-start.ts";

/**
 * The files at and under some paths, oldest first. Inside a folder, links are not followed, and the folders in
 * `skipped` are left out. A path that cannot be read goes to `onFailure`.
 */
export function findFiles(
  paths: readonly string[],
  skipped: readonly string[],
  onFailure: (error: CordwoodError) => void,
): PresentFile[] {
  const found = new Map<string, PresentFile>();
  const visit = (path: string, isNamed: boolean): void => {
    try {
      const stats = (isNamed ? fs.statSync : fs.lstatSync)(osPath(path), { bigint: true });
      if (stats.isFile()) {
        found.set(path, { path, stats });
      } else if (stats.isDirectory()) {
        if (!isNamed && skipped.includes(path)) return;
        for (const name of fs.readdirSync(osPath(path), "buffer")) visit(join(path, fromBytes(name)), false);
      } else if (isNamed) {
        throw new CordwoodError("it is not a file or a folder");
      }
    } catch (cause) {
      const advice = "Check the path and its permissions. Other files are still imported.";
      onFailure(new CordwoodError(`cannot import ${path}: ${reason(cause)}`, { advice, cause }));
    }
  };
  for (const path of paths) visit(resolve(path), true);
  return [...found.values()].sort((a, b) => Number(a.stats.mtimeNs - b.stats.mtimeNs) || compareText(a.path, b.path));
}
