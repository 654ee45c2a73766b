/**
 * Keeps one reader for each distinct content among a container's files, so that the reader follows that content while
 * the runtime renames, compresses and deletes the files.
 */

import type { FilePosition } from "../copies/checkpoint.ts";
import { CURRENT, type Runtime } from "../runtimes/runtime.ts";
import { FileReader } from "./file-reader.ts";
import { byAge, type ContainerFolder, type HeldContainerFile, HeldFiles } from "./held-files.ts";

/** A deleted file is closed once it has been read and has not grown for this long. */
const LINGER_MS = 5000;

/** Why lines that nobody has read may be gone. */
export type Loss = "deleted" | "truncated" | "never opened";

export class ContainerFiles {
  /** Oldest first. */
  readers: FileReader[];
  /** False while a file cannot be told from the others yet, during which nothing may be read or reported as lost. */
  isSettled = false;
  readonly held: HeldFiles;
  readonly #runtime: Runtime;
  /** The reader of the last file that the runtime is known to have begun. */
  #newest: FileReader | undefined;

  constructor(folder: ContainerFolder, runtime: Runtime, saved: readonly FilePosition[]) {
    this.held = new HeldFiles(folder, runtime);
    this.readers = saved.map((position) => new FileReader({ ...position }));
    this.#runtime = runtime;
  }

  /** The readers of deleted files that have unread lines. Only an open descriptor keeps those lines on the disk. */
  get deletedUnread(): FileReader[] {
    return this.readers.filter(({ file, unreadBytes }) => file?.isListed === false && unreadBytes > 0);
  }

  /** Brings the readers up to date with the files. With `isLast`, no deleted file is waited for. */
  update(isLast: boolean): Loss[] {
    const losses = new Set<Loss>();
    if (this.held.needsScan) this.held.scan();
    const truncated = this.readers.filter((reader) => !reader.look());
    const spent = this.readers.filter(
      (reader) =>
        reader.file?.isListed === false &&
        reader.unreadBytes === 0 &&
        !reader.hasTornLine &&
        (isLast || performance.now() - reader.changedMs >= LINGER_MS),
    );
    // A reader is forgotten when no file has its content, so the folder must be listed again after the file has ended.
    if (truncated.length + spent.length > 0) this.held.scan();
    for (const reader of truncated) reader.attach(undefined);
    for (const reader of spent) {
      if (this.#hasUnseenSuccessor(reader)) losses.add("never opened");
      this.release(reader, true);
    }
    this.isSettled = this.#attachFiles();
    if (!this.isSettled) return [...losses];
    for (const [at, reader] of this.readers.entries()) {
      // A file that was empty cannot be recognized once it is compressed. It was not deleted if an older one still exists.
      const mayBeCompressed = reader.position.head[0] === 0 && this.readers[at - 1]?.file?.name.isCompressed;
      if (!reader.file && !reader.position.isComplete && !mayBeCompressed)
        losses.add(truncated.includes(reader) ? "truncated" : "deleted");
    }
    this.readers = this.readers.filter(({ file }) => file);
    const last = this.readers.at(-1);
    if (last?.isCurrent || (last && this.#newest && this.readers.includes(this.#newest))) this.#newest = last;
    return [...losses];
  }

  /** Closes a reader's file. The next update gives the reader another file with its content, if there is one. */
  release(reader: FileReader, isComplete: boolean): void {
    if (reader.file) this.held.forget(reader.file);
    reader.attach(undefined);
    reader.position.isComplete = isComplete;
    // The reader's lines come before those of the later readers, so the later readers must wait for the update.
    this.isSettled &&= isComplete;
  }

  /** True when a file that is not deleted has the reader's content too, as after a compression. */
  hasTwin(reader: FileReader): boolean {
    return this.#unclaimed().some((file) => file.isListed && this.#ownerOf(file, file.head()) === reader);
  }

  close(): void {
    for (const file of this.held.byInode.values()) this.held.forget(file);
  }

  #unclaimed(): HeldContainerFile[] {
    return [...this.held.byInode.values()].filter((file) => !this.readers.some((reader) => reader.file === file));
  }

  #ownerOf(file: HeldContainerFile, head: Buffer | undefined): FileReader | undefined {
    const alike = this.readers.filter(
      (reader) => reader.position.run === file.name.run && head && reader.isStartOf(head),
    );
    const isLive = file.name.rank === CURRENT && file.isListed;
    // The file that is being written is no copy of another open file, and never shrinks.
    const fits = (reader: FileReader): boolean => !isLive || (!reader.file && reader.position.offset <= file.sizeBytes);
    return alike.find(
      (reader) => fits(reader) && (reader.position.head[0] > 0 || reader.position.inode === file.inode),
    );
  }

  /** False when a file's content is not known yet. */
  #attachFiles(): boolean {
    let isSettled = true;
    for (const file of this.#unclaimed()) {
      const head = file.head();
      const owner = this.#ownerOf(file, head);
      // An empty rotated file may be a copy that has just been begun.
      const isBlank = head?.length === 0 && file.name.rank !== CURRENT && !file.name.isCompressed;
      if (!head) isSettled = false;
      else if (owner && !owner.file) owner.attach(file);
      else if (!owner && !isBlank) this.#addReader(file);
      else if (!file.isListed) this.held.forget(file);
    }
    return isSettled;
  }

  #addReader(file: HeldContainerFile): void {
    const reader = new FileReader({
      run: file.name.run,
      inode: file.inode,
      head: [0, 0],
      offset: 0,
      isComplete: false,
    });
    reader.attach(file);
    const at = this.readers.findIndex((other) => file.isListed && other.file?.isListed && byAge(other.file, file) > 0);
    this.readers.splice(at < 0 ? this.readers.length : at, 0, reader);
  }

  /** True when a file was rotated just before its folder was deleted, and the file that followed it was never seen. */
  #hasUnseenSuccessor(reader: FileReader): boolean {
    const name = reader === this.#newest ? reader.file?.lastName() : undefined;
    return name !== undefined && (this.#runtime.parseName(name)?.rank ?? CURRENT) !== CURRENT;
  }
}
