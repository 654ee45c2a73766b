/** Copies one container's lines in order, and reports the lines that were lost. */
import { DamagedError, reason } from "../../../../core/base/errors.ts";
import { formatSize, plural } from "../../../../core/base/units.ts";
import type { Notice, SavedContainer } from "../copies/checkpoint.ts";
import { fragmentOf, RecordWriter } from "../records.ts";
import type { ContainerIdentity, Runtime } from "../runtimes/runtime.ts";
import { ContainerFiles, type Loss } from "./container-files.ts";
import type { FileReader } from "./file-reader.ts";
import type { LogDirectory } from "./log-directory.ts";

/** A line that has waited this long for its end is archived as it is: its program has died, or writes no newline. */
const OPEN_LINE_WAIT_MS = 30_000;
/**
 * After a rotation the runtime may still add a line to the old file, which must come before the new file's lines. So
 * the reader waits this long before it moves on.
 */
const HANDOVER_MS = 100;

const LOSSES: Readonly<Record<Loss, Notice>> = {
  deleted: {
    message: "were deleted by the runtime while no agent had them open",
    advice: "Keep `cordwood watch` running, or let the runtime keep more or larger files.",
  },
  truncated: {
    message: "were cut from their file before they were read",
    advice: "Let the runtime rotate its own logs, and do not empty them by hand or with copytruncate.",
  },
  "never opened": {
    message: "were in a new file that was deleted before it could be opened",
    advice: "Give the agent more processor time.",
  },
};

/** Where a container's results go. */
export interface Output {
  addRecords(log: string, records: string): void;
  addGap(gap: Notice): void;
  isExcluded(log: string, container: string): boolean;
}

export class Container {
  readonly runtime: Runtime;
  readonly identity: ContainerIdentity;
  readonly files: ContainerFiles;
  readonly #writer: RecordWriter;
  readonly #output: Output;
  #isLeftOut = false;
  #mayRead = false;
  #asked: { readonly name: string; readonly isExcluded: boolean } | undefined;

  constructor(directory: LogDirectory, steps: readonly string[], saved: SavedContainer | undefined, output: Output) {
    const { runtime } = directory;
    const folder = { path: [runtime.directory, ...steps].join("/"), isAway: () => directory.isAway() };
    this.runtime = runtime;
    this.identity = runtime.identify(steps, saved?.description);
    this.files = new ContainerFiles(folder, runtime, saved?.files ?? []);
    this.#writer = new RecordWriter(saved?.openLines ?? [], saved?.lastTime);
    this.#output = output;
  }

  get isLeftOut(): boolean {
    return this.#isLeftOut;
  }

  get unreadBytes(): number {
    return this.files.readers.reduce((sum, { unreadBytes }) => sum + unreadBytes, 0);
  }

  get isEmpty(): boolean {
    return this.files.readers.length + this.files.held.byInode.size + this.#writer.openLines.length === 0;
  }

  save(): SavedContainer {
    const { openLines, lastTime } = this.#writer;
    const files = this.files.readers.map(({ position }) => position);
    return { description: this.identity.describe(), files, openLines, lastTime };
  }

  /** Call it before each round of reading. With `isLast`, nothing is waited for. */
  update(isLast: boolean): void {
    const { identity, files } = this;
    const description = identity.describe();
    this.#writer.describeAs(description);
    this.#isLeftOut = Boolean(description.optsOut || description.isAgent) || this.#isExcluded();
    for (const loss of files.update(isLast)) {
      const { lastTime } = this.#writer;
      const which = lastTime ? `any lines that followed its line of ${lastTime}` : "any first lines";
      this.#reportGap(`${which} ${LOSSES[loss].message}`, LOSSES[loss].advice);
    }
    const isHandingOver = files.readers.slice(1).some(({ file }) => file && file.ageMs < HANDOVER_MS);
    this.#mayRead = isLast || !(identity.isAwaited() || isHandingOver);
    if (this.#isLeftOut && this.#mayRead) for (const reader of files.readers) reader.skip();
  }

  /** Copies up to a buffer of the oldest unread lines. False when there were none. */
  async copySome(buffer: Buffer): Promise<boolean> {
    for (const reader of this.#mayRead && this.files.isSettled ? this.files.readers : []) {
      if (reader.unreadBytes > 0) {
        this.#add(this.#writer.convert(await this.#read(reader, buffer), reader.position.run));
        return !reader.isPaused;
      }
      if (reader.hasTornLine && this.#isOver(reader))
        this.#add(this.#writer.convert(reader.takeTornLine(), reader.position.run));
    }
    return false;
  }

  /** Call it after each round of reading. With `isShutdown`, no later round will finish a line. */
  endRound(isShutdown: boolean): void {
    const { readers, isSettled } = this.files;
    if (!isSettled) return;
    for (const reader of readers)
      reader.position.isComplete = reader.unreadBytes === 0 && !reader.hasTornLine && !this.#isBeingWritten(reader);
    if (this.unreadBytes > 0 || readers.some(({ hasTornLine }) => hasTornLine)) return;
    // Between a rotation's rename and its new file, no file is being written, but an unfinished line will still be
    // continued.
    const hasEnded = (run: number): boolean =>
      readers.some(({ position }) => position.run > run) || !readers.some(({ file }) => file?.isListed);
    this.#add(
      this.#writer.flush(
        ({ run, readMs }) => isShutdown || hasEnded(run) || Math.abs(Date.now() - readMs) >= OPEN_LINE_WAIT_MS,
      ),
    );
  }

  /** Closes a deleted file that is not copied yet, and reports each of its lines, unless a compressed file has them. */
  async giveUp(reader: FileReader, buffer: Buffer, cause: Notice): Promise<void> {
    if (this.files.hasTwin(reader) || this.#isLeftOut) return this.files.release(reader, this.#isLeftOut);
    const lost = { lines: 0, bytes: 0, from: "", to: "" };
    const count = (lines: string): void => {
      for (const line of lines.split("\n").filter(Boolean)) {
        const { time = lost.to, text = line, endsLine = true } = fragmentOf(line) ?? {};
        lost.lines += Number(endsLine);
        lost.bytes += text.length;
        lost.from ||= time;
        lost.to = time;
      }
    };
    do count(await this.#read(reader, buffer));
    while (reader.unreadBytes > 0 && !reader.isPaused);
    count(reader.takeTornLine());
    this.files.release(reader, true);
    this.#add(this.#writer.flush());
    const lines = `${plural(lost.lines, "line")} (${formatSize(lost.bytes)}) from ${lost.from} to ${lost.to}`;
    this.#reportGap(`${lines} could not be kept, because ${cause.message}`, cause.advice);
  }

  /** The settings are asked again only when the container's name has changed. */
  #isExcluded(): boolean {
    const name = this.identity.name();
    if (this.#asked?.name !== name)
      this.#asked = { name, isExcluded: this.#output.isExcluded(this.identity.log, name) };
    return this.#asked.isExcluded;
  }

  #isBeingWritten(reader: FileReader): boolean {
    return reader.isCurrent && !this.files.readers.some(({ position }) => position.run > reader.position.run);
  }

  /** True when the runtime will not finish the file's last line. */
  #isOver(reader: FileReader): boolean {
    return !this.#isBeingWritten(reader) || Math.abs(Date.now() - reader.writtenMs) >= OPEN_LINE_WAIT_MS;
  }

  async #read(reader: FileReader, buffer: Buffer): Promise<string> {
    try {
      return await reader.read(buffer);
    } catch (error) {
      if (!(error instanceof DamagedError)) throw error;
      const which = `the rest of a compressed file after its first ${reader.position.offset} bytes`;
      this.#reportGap(`${which} cannot be read: ${reason(error)}`, "Check the node's disk.");
      return "";
    }
  }

  #add(records: string): void {
    if (!this.#isLeftOut) this.#output.addRecords(this.identity.log, records);
  }

  /** The gap is marked in the archive too, where a reader of the container's lines will meet it. */
  #reportGap(what: string, advice: string): void {
    if (this.#isLeftOut) return;
    const message = `gap in the log of ${this.identity.title()}: ${what}`;
    this.#add(this.#writer.note(`CORDWOOD_GAP ${message}`));
    this.#output.addGap({ message, advice });
  }
}
