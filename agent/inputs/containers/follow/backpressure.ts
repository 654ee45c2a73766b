/**
 * When there is no room for copies, lines wait in the runtime's files. A file that the runtime deletes meanwhile stays
 * open, and so still takes up the node's disk. When those open files pass a size limit they are closed, and their lines
 * are reported as lost.
 */
import type { Context } from "../../../system/context.ts";
import type { Notice } from "../copies/checkpoint.ts";
import { measureRoom, type Room } from "../copies/room.ts";
import type { Container } from "./container.ts";

/** Room that has run out comes back as soon as a run has sealed or shipped. A wait that is longer than this is a fault. */
const STALLED_AFTER_MS = 10_000;
const MOST_DELETED_BYTES = 1 << 30;
const MOST_DELETED_BYTES_WHILE_STALLED = 256 << 20;
/**
 * Even on a full disk, this many bytes of deleted files are kept open. That is enough for the last lines of many quiet
 * pods.
 */
const LEAST_DELETED_BYTES = 8 << 20;
/** Reading starts again only with this much room, or a quarter of the limit, so that archives do not become tiny. */
const RESUME_BYTES = 8 << 20;

const NO_ROOM_ADVICE = "Bring the store back, free some space, or raise spool.max_size.";
const TOO_SLOW: Notice = {
  message: "the runtime deleted them long before the agent could read that far",
  advice: "Give the agent more processor time, or leave that container out.",
};
const STOPPED: Notice = {
  message: "the runtime had deleted them when the agent stopped",
  advice: "Keep `cordwood watch` running.",
};

export class Backpressure {
  /** The bytes that may still be copied. Code that adds to the copies subtracts from this. */
  roomBytes = Infinity;
  readonly #context: Context;
  #room: Room | undefined;
  #fullSinceMs: number | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  get isFull(): boolean {
    return this.roomBytes <= 0;
  }

  get #isStalled(): boolean {
    return performance.now() - (this.#fullSinceMs ?? Infinity) >= STALLED_AFTER_MS;
  }

  get #noRoom(): Notice {
    return { message: this.#room?.reason ?? "", advice: NO_ROOM_ADVICE };
  }

  measure(): void {
    this.#room = measureRoom(this.#context);
    const { bytes, limitBytes } = this.#room;
    this.roomBytes = this.isFull && bytes < Math.min(RESUME_BYTES, limitBytes / 4) ? 0 : bytes;
    this.#fullSinceMs = this.isFull ? (this.#fullSinceMs ?? performance.now()) : undefined;
  }

  /** The problems to report. `isLast` says that this is the last round, so that no later round can find room again. */
  problems(isLast: boolean): Notice[] {
    const { message, advice } = this.#noRoom;
    const isFault = this.#isStalled || (isLast && this.isFull);
    return isFault ? [{ message: `containers' lines wait in the runtime's files, because ${message}`, advice }] : [];
  }

  limitDeletedFiles(containers: readonly Container[], buffer: Buffer): Promise<void> {
    if (!this.#isStalled) return this.#giveUp(containers, buffer, MOST_DELETED_BYTES, TOO_SLOW);
    const limitBytes = Math.max(this.#room?.limitBytes ?? 0, LEAST_DELETED_BYTES);
    const mostBytes = Math.min(limitBytes, MOST_DELETED_BYTES_WHILE_STALLED);
    return this.#giveUp(containers, buffer, mostBytes, this.#noRoom);
  }

  giveUpDeletedFiles(containers: readonly Container[], buffer: Buffer): Promise<void> {
    return this.#giveUp(containers, buffer, 0, this.isFull ? this.#noRoom : STOPPED);
  }

  /**
   * Closes deleted files that are still unread. Files whose lines are also in a compressed file go first. The largest
   * files go next, so that a quiet pod's last lines are kept.
   */
  async #giveUp(containers: readonly Container[], buffer: Buffer, mostBytes: number, cause: Notice): Promise<void> {
    const held = containers.flatMap((container) =>
      container.files.deletedUnread.map((reader) => ({ container, reader })),
    );
    let excessBytes = held.reduce((sum, { reader }) => sum + reader.sizeBytes, -mostBytes);
    if (excessBytes <= 0) return;
    const ranked = held
      .map((each) => ({ ...each, hasTwin: each.container.files.hasTwin(each.reader) }))
      .sort((a, b) => Number(b.hasTwin) - Number(a.hasTwin) || b.reader.sizeBytes - a.reader.sizeBytes);
    for (const { container, reader } of ranked) {
      if (excessBytes <= 0) return;
      excessBytes -= reader.sizeBytes;
      await container.giveUp(reader, buffer, cause);
    }
  }
}
