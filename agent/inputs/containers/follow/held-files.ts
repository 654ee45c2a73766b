/** Opens each of a container's log files as soon as it appears. The runtime may then rename or delete it at will. */
import fs from "node:fs";
import { join } from "node:path";
import zlib from "node:zlib";
import { errorCode, unless, unlessMissing } from "../../../../core/base/errors.ts";
import { inodeOf } from "../../../system/files/fingerprint.ts";
import type { ContainerLogName, Runtime } from "../runtimes/runtime.ts";

const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = fs.constants;

/** Every line has a stamp in nanoseconds, so no two files of a container start with the same bytes. */
const HEAD_BYTES = 1024;
const COMPRESSED_HEAD_BYTES = 4096;
/** The kubelet gives a compressed file its name before it has written the file's end. */
const COMPRESSION_MS = 10_000;
const MOST_LISTINGS = 10;

export class HeldContainerFile {
  readonly inode: string;
  name: ContainerLogName;
  /** False once the folder no longer has the file. */
  isListed = true;
  /** Undefined once the file is closed. */
  fd: number | undefined;
  readonly #openedMs = performance.now();

  constructor(fd: number, name: ContainerLogName) {
    this.inode = inodeOf(fs.fstatSync(fd, { bigint: true }));
    this.name = name;
    this.fd = fd;
  }

  get ageMs(): number {
    return performance.now() - this.#openedMs;
  }

  get sizeBytes(): number {
    return this.fd === undefined ? 0 : fs.fstatSync(this.fd).size;
  }

  get mayBeUnfinished(): boolean {
    return this.fd !== undefined && Math.abs(Date.now() - fs.fstatSync(this.fd).mtimeMs) < COMPRESSION_MS;
  }

  /** The first bytes of the content. Undefined while they are still being compressed. */
  head(): Buffer | undefined {
    const start = Buffer.allocUnsafe(this.name.isCompressed ? COMPRESSED_HEAD_BYTES : HEAD_BYTES);
    const bytes = start.subarray(0, this.fd === undefined ? 0 : fs.readSync(this.fd, start, 0, start.length, 0));
    if (!this.name.isCompressed) return bytes;
    const finishFlush = bytes.length < start.length && this.mayBeUnfinished ? undefined : zlib.constants.Z_SYNC_FLUSH;
    try {
      return zlib.gunzipSync(bytes, { finishFlush }).subarray(0, HEAD_BYTES);
    } catch (error) {
      if (!errorCode(error)?.startsWith("Z_")) throw error;
      // If the file is damaged, that is reported later, when the file is read.
      return this.mayBeUnfinished ? undefined : Buffer.alloc(0);
    }
  }

  /** The name that the file had last. The kernel remembers it for an open file that is deleted. */
  lastName(): string | undefined {
    const path = unless(["ENOENT", "EACCES"], () => fs.readlinkSync(`/proc/self/fd/${this.fd}`));
    return path?.replace(/^.*\//s, "").replace(/ \(deleted\)$/, "");
  }

  close(): void {
    if (this.fd !== undefined) fs.closeSync(this.fd);
    this.fd = undefined;
  }
}

export const byAge = (a: HeldContainerFile, b: HeldContainerFile): number =>
  a.name.run - b.name.run || a.name.rank - b.name.rank;

/** A container's folder. */
export interface ContainerFolder {
  readonly path: string;
  /** True while the runtime's whole directory is missing. */
  isAway(): boolean;
}

export class HeldFiles {
  /** Oldest first. */
  byInode = new Map<string, HeldContainerFile>();
  /** True when the last scan could not tell which files are deleted. */
  needsScan = false;
  /**
   * The path of a log that is a symbolic link. Links are never followed, because a pod could point one at a secret of
   * the node.
   */
  link: string | undefined;
  readonly #folder: ContainerFolder;
  readonly #runtime: Runtime;

  constructor(folder: ContainerFolder, runtime: Runtime) {
    this.#folder = folder;
    this.#runtime = runtime;
  }

  /** Lists until two listings agree, because a listing that is made during a rotation can miss a file. */
  scan(): void {
    let before = "";
    let listed = this.#list();
    for (let count = 1; count < MOST_LISTINGS && before !== listed.join(); count++) {
      before = listed.join();
      listed = this.#list();
    }
    const inodes = new Set(listed.map(([inode]) => inode));
    this.needsScan = inodes.size === 0 && this.#folder.isAway();
    if (this.needsScan) return;
    const files = [...this.byInode.values()];
    for (const file of files) file.isListed = inodes.has(file.inode);
    // A deleted file keeps its place in the order, because its last known name says nothing of its age after further
    // rotations.
    const present = files.filter(({ isListed }) => isListed).sort(byAge);
    const ordered = files.map((file) => (file.isListed && present.shift()) || file);
    this.byInode = new Map(ordered.map((file) => [file.inode, file]));
  }

  forget(file: HeldContainerFile): void {
    file.close();
    this.byInode.delete(file.inode);
  }

  #list(): Array<readonly [inode: string, name: string]> {
    const names = unless(["ENOENT", "ENOTDIR"], () => fs.readdirSync(this.#folder.path)) ?? [];
    this.link = undefined;
    return names.flatMap((name) => {
      const logName = this.#runtime.parseName(name);
      // A compressed file is unfinished for as long as its plain file exists.
      if (!logName || (logName.isCompressed && names.includes(name.slice(0, -".gz".length)))) return [];
      return [[this.#hold(join(this.#folder.path, name), logName)?.inode ?? "", name] as const];
    });
  }

  #hold(path: string, name: ContainerLogName): HeldContainerFile | undefined {
    const stats = fs.lstatSync(path, { bigint: true, throwIfNoEntry: false });
    if (stats?.isSymbolicLink()) this.link = path;
    if (!stats?.isFile()) return undefined;
    let file = this.byInode.get(inodeOf(stats));
    if (!file) {
      const fd = unlessMissing(() => fs.openSync(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY));
      if (fd === undefined) return undefined;
      const opened = new HeldContainerFile(fd, name);
      file = this.byInode.get(opened.inode) ?? opened;
      if (file !== opened) opened.close();
      this.byInode.set(file.inode, file);
    }
    file.name = name;
    return file;
  }
}
