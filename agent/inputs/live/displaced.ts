/** Finds the cursor of a file that has replaced another: a log that was moved to another disk, or a mirror's new copy. */
import fs from "node:fs";
import { basename } from "node:path";
import { crc32 } from "node:zlib";
import { fileSource } from "../../../core/base/fs/byte-source.ts";
import { HOUR_MS } from "../../../core/base/units.ts";
import { RunningChecksum } from "../../seal/checksum.ts";
import { ANCHOR_BYTES, hasAnchors } from "../../seal/live-anchors.ts";
import type { SealedFiles } from "../../seal/sealed-files.ts";
import type { LiveCursor } from "../../spool/live-cursors.ts";
import type { OpenLog } from "./advance-cursor.ts";

/** A file that has been gone for this long is not expected to come back, or to be sealed under another name. */
export const ABANDON_AFTER_MS: number = HOUR_MS;

/** The cursors whose files have gone lately. */
export class DisplacedCursors {
  readonly #cursors: Set<LiveCursor>;
  readonly #sealed: SealedFiles;

  constructor(sealed: SealedFiles, presentInodes: { has(inode: string): boolean }) {
    this.#sealed = sealed;
    const isDisplaced = ({ inode, fromLine, toLine, wasTruncated, lostMs = Date.now() }: LiveCursor): boolean =>
      !presentInodes.has(inode) && fromLine < toLine && !wasTruncated && Date.now() - lostMs < ABANDON_AFTER_MS;
    this.#cursors = new Set(
      sealed.liveCursors
        .list()
        .filter(isDisplaced)
        .sort((a, b) => b.bytes - a.bytes),
    );
  }

  /**
   * Hands over the cursor of a log with the file's stream or name, if the file starts with every byte that the cursor
   * has read.
   */
  async takeFor({ fd, stats, origin }: OpenLog): Promise<LiveCursor | undefined> {
    if (this.#cursors.size === 0) return undefined;
    const start = Buffer.alloc(ANCHOR_BYTES);
    fs.readSync(fd, start, 0, start.length, 0);
    for (const cursor of this.#cursors) {
      const { host, stream, source } = cursor.origin;
      const isLike = stream === origin.stream || basename(source) === basename(origin.source);
      const isSameHost = host === origin.host || [host, origin.host].every((name) => this.#sealed.isOwnHost(name));
      if (cursor.bytes > stats.size || !(source === origin.source || (isSameHost && isLike))) continue;
      const [headBytes, headCrc32] = cursor.head ?? [0, 0];
      if (crc32(start.subarray(0, headBytes)) !== headCrc32 || !hasAnchors(fd, cursor)) continue;
      if ((await new RunningChecksum().readUpTo(fileSource(fd), cursor.bytes)).crc32 !== cursor.crc32) continue;
      this.#cursors.delete(cursor);
      return cursor;
    }
    return undefined;
  }
}
