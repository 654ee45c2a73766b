/**
 * On NFS, a reader sees zeros where another client's write has not arrived yet. If those zeros were shipped, the file
 * would no longer match its cursor once the write arrives, and all of its lines would be shipped again. So lines with
 * zeros wait, and so do the lines after them.
 */
import { MINUTE_MS } from "../../../core/base/units.ts";
import type { LiveCursor } from "../../spool/live-cursors.ts";

/** A run of zeros must be this long to count, because UTF-16 and UTF-32 text contains shorter runs. */
const ZEROS = Buffer.alloc(8);
/** Linux writes changes back within about half a minute. Zeros that outlast this, as after a crash, are content. */
const WAIT_MS = MINUTE_MS;

/** The offset before which zeros have stayed for so long that they count as content. */
export function settledBytes({ zeros }: LiveCursor): number {
  return zeros && Math.abs(Date.now() - zeros.sinceMs) >= WAIT_MS ? zeros.size : 0;
}

/** Finds the first zeros to wait for in the chunks of a file, which must be given in order. */
export class ZeroFinder {
  /** The offset of those zeros in the file. */
  foundAt: number | undefined;
  readonly #settledBytes: number;
  /** `copytruncate` leaves a hole at the start of a log whose writer does not append. Nothing will fill it. */
  #isInLeadingHole: boolean;

  constructor(startBytes: number, settledBytes: number) {
    this.#settledBytes = settledBytes;
    this.#isInLeadingHole = startBytes === 0;
  }

  add(chunk: Buffer, offset: number): void {
    const afterHole = this.#isInLeadingHole ? chunk.findIndex((byte) => byte !== 0) : 0;
    if (afterHole < 0) return;
    this.#isInLeadingHole = false;
    const at = chunk.indexOf(ZEROS, Math.max(afterHole, this.#settledBytes - offset));
    if (at >= 0) this.foundAt ??= offset + at;
  }
}

/** The cursor's `zeros` after a tick that stopped at `zerosAt`, which is Infinity if it met no zeros to wait for. */
export function waitAfterTick(
  { zeros }: LiveCursor,
  { zerosAt, size, isBehind }: { readonly zerosAt: number; readonly size: number; readonly isBehind: boolean },
): LiveCursor["zeros"] {
  if (zerosAt === Infinity) return isBehind ? zeros : undefined;
  // All zeros that the file had when a wait began share that wait.
  return zeros && zerosAt < zeros.size ? zeros : { sinceMs: Date.now(), size };
}
