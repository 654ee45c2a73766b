/** The ledger's record of how far each log has been shipped live. */
import type { FormerHost } from "../../core/storage/archive/format.ts";
import type { Expiring, Ledger } from "../system/ledger/ledger.ts";

const TABLE = "live";

/** The length and the checksum of some bytes of a file. */
export type Checksummed = readonly [bytes: number, crc32: number];

/** What a generation's marks are made from. See agent/seal/live-marks.ts. */
export interface Marking {
  readonly secret: string;
  /** The last few marks, and the proof of the last of them. */
  readonly marks: readonly string[];
  readonly proof: string;
  readonly formerHosts: readonly FormerHost[];
}

/**
 * The cursor of one generation. A generation is the lines of one file, from the first line that was not sealed until
 * the file is sealed or truncated.
 */
export interface LiveCursor extends Expiring {
  readonly generation: string;
  readonly startedMs: number;
  readonly origin: { readonly host: string; readonly stream: string; readonly source: string };
  /** The file, and its size and last write, as the last tick found it. */
  readonly path: string;
  /** Set when `path` leads through a symbolic link, which may be switched to another file. */
  readonly realPath?: string | undefined;
  readonly inode: string;
  readonly size: number;
  readonly writtenMs: number;
  /** The generation's line `fromLine` starts at this offset. What comes before it is sealed. */
  readonly from: number;
  readonly fromLine: number;
  /** The file is shipped up to this offset, where line `toLine` starts. `crc32` covers the file up to here. */
  readonly bytes: number;
  readonly toLine: number;
  readonly crc32: number;
  /** The file's first bytes, and the last bytes before `bytes`. They show a truncation without reading the file. */
  readonly head: Checksummed | undefined;
  readonly tail: Checksummed;
  /** The `bytes` and `crc32` of the last few ticks, by which a copy that was taken between them is recognized. */
  readonly earlier: readonly Checksummed[];
  /** Undefined in a cursor that an earlier release has moved. */
  readonly marking?: Marking | undefined;
  /**
   * Set while lines are held back behind zero bytes that a late write may yet fill in: when the wait began, and the
   * file's size at that time.
   */
  readonly zeros?: { readonly sinceMs: number; readonly size: number } | undefined;
  /** Set if the last tick left whole lines for the next tick to ship. */
  readonly isBehind?: true | undefined;
  /** Set if the offset `bytes` lies inside a line that is too long to ship. */
  readonly isInLongLine?: true | undefined;
  /** The time since which no tick has found the file. The file may yet be sealed under another name. */
  readonly lostMs?: number | undefined;
  /** The file no longer has the shipped lines, so the generation cannot go on. */
  readonly wasTruncated?: true | undefined;
  /** Set once a live object has told upkeep that no archive will come for these lines. */
  readonly isAbandoned?: true | undefined;
}

/** The cursors of one destination. Changes count once the ledger is committed. */
export class LiveCursors {
  readonly #ledger: Ledger;
  readonly #prefix: string;

  constructor(ledger: Ledger, destinationId: string) {
    this.#ledger = ledger;
    this.#prefix = `${destinationId} `;
  }

  /** The cursors of one log, or of all logs. */
  list(source?: string): LiveCursor[] {
    const prefix = source === undefined ? this.#prefix : `${this.#prefix}${JSON.stringify(source)} `;
    return [...this.#ledger.valuesStartingWith<LiveCursor>(TABLE, prefix)];
  }

  save(cursor: LiveCursor): void {
    this.#ledger.set(TABLE, this.#keyOf(cursor), cursor);
  }

  remove(cursor: LiveCursor): void {
    this.#ledger.set(TABLE, this.#keyOf(cursor), null);
  }

  #keyOf({ origin, generation }: LiveCursor): string {
    return `${this.#prefix}${JSON.stringify(origin.source)} ${generation}`;
  }
}
