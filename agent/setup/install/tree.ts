/** Reads and writes the files that `install` changes, under the folder that `--root` names. */
import fs from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { CordwoodError, failure, unless, unlessMissing } from "../../../core/base/errors.ts";
import { makeFolder, replaceFile, syncFolder } from "../../../core/base/fs/durable.ts";
import { readSmallFile } from "../../../core/base/fs/small-file.ts";

const MAX_FILE_BYTES = 1_000_000;
const MAX_LINKS = 40;

/** What is at a path. A file's content is in Latin-1, which keeps every byte. */
export type TreeEntry =
  | { readonly kind: "absent" | "folder" }
  | { readonly kind: "link"; readonly target: string }
  | {
      readonly kind: "file";
      readonly content: string;
      readonly mode: number;
      readonly was?: { readonly uid: number; readonly gid: number; readonly mtimeMs: number };
    };

export const ABSENT: TreeEntry = { kind: "absent" };

export function fileOf(text: string, mode = 0o644): TreeEntry & { readonly kind: "file" } {
  return { kind: "file", content: Buffer.from(text).toString("latin1"), mode };
}

export function isSame(a: TreeEntry, b: TreeEntry): boolean {
  if (a.kind === "file" && b.kind === "file") return a.content === b.content && a.mode === b.mode;
  return a.kind === "link" && b.kind === "link" ? a.target === b.target : a.kind === b.kind;
}

export class Tree {
  readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  /** Resolves symbolic links as if the root were `/`, so that no link leads outside the root. */
  resolveLinks(path: string, links = 0): string {
    if (path === "/") return path;
    if (links > MAX_LINKS) throw new CordwoodError(`${join(this.root, path)} is a loop of links`);
    const direct = join(this.resolveLinks(dirname(path), links), relative(dirname(path), path));
    const target = unless(["ENOENT", "EINVAL", "ENOTDIR"], () => fs.readlinkSync(join(this.root, direct)));
    return target === undefined ? direct : this.resolveLinks(resolve(dirname(direct), target), links + 1);
  }

  /** The real location of a path on this machine. A link in the last component is not followed. */
  realPath(path: string): string {
    return join(this.root, this.resolveLinks(dirname(path)), relative(dirname(path), path));
  }

  read(path: string): TreeEntry {
    const place = this.realPath(path);
    try {
      const stats = unlessMissing(() => fs.lstatSync(place));
      if (!stats) return ABSENT;
      if (stats.isDirectory()) return { kind: "folder" };
      if (stats.isSymbolicLink()) return { kind: "link", target: fs.readlinkSync(place) };
      if (!stats.isFile()) throw new CordwoodError("it is not a regular file");
      const { uid, gid, mtimeMs, mode } = stats;
      const content = readSmallFile(place, MAX_FILE_BYTES).toString("latin1");
      return { kind: "file", content, mode: mode & 0o7777, was: { uid, gid, mtimeMs } };
    } catch (cause) {
      throw failure(`cannot read ${place}`, cause, "Run the command as root.");
    }
  }

  /** Makes a path hold `entry`. A folder that should be removed is kept if it is not empty. */
  async write(path: string, entry: TreeEntry): Promise<void> {
    const place = this.realPath(path);
    try {
      if (entry.kind === "folder") return await makeFolder(place, 0o755);
      if (entry.kind === "file")
        return await replaceFile(place, Buffer.from(entry.content, "latin1"), 0o600, setOwnerModeAndTime(entry));
      if (this.read(path).kind === "folder") unless(["ENOTEMPTY"], () => fs.rmdirSync(place));
      else fs.rmSync(place, { force: true });
      if (entry.kind === "link") fs.symlinkSync(entry.target, place);
      await syncFolder(dirname(place));
    } catch (cause) {
      throw failure(`cannot change ${place}`, cause, "Run the command again as root. It does only what is left.");
    }
  }
}

function setOwnerModeAndTime({ mode, was }: TreeEntry & { readonly kind: "file" }): (fd: number) => void {
  return (fd) => {
    if (was && process.geteuid?.() === 0) fs.fchownSync(fd, was.uid, was.gid);
    fs.fchmodSync(fd, mode);
    if (was) fs.futimesSync(fd, new Date(), was.mtimeMs / 1000);
  };
}
