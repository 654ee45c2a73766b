import fs from "node:fs";
import { unless } from "../../../core/base/errors.ts";
import { fromBytes, osPath } from "../../../core/base/text.ts";

export const UNRESOLVABLE = ["ENOENT", "ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG"];

export const realPath = (path: string): string => fromBytes(fs.realpathSync.native(osPath(path), "buffer"));

/** A folder's path with its symbolic links resolved. A folder that cannot be reached keeps its path. */
export const realFolder = (folder: string): string => unless(UNRESOLVABLE, () => realPath(folder)) ?? folder;
