/** Puts live objects into a store as a host would, without running the command. */

import { chunkSource } from "../../core/base/fs/byte-source.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { markOfProof } from "../../core/storage/archive/live-marks.ts";
import { compressPiece, encodeLiveObject } from "../../core/storage/live-objects/write.ts";

const compressor = new Compressor(2);

/** Gives a function that ships some text as the next lines of each of a host's logs, the streams `log0` and up. */
export function liveShipper(store, host, logs = 1) {
  let toLine = 0;
  return async (text) => {
    const [nowMs, fromLine, pieces] = [Date.now(), toLine, []];
    for (let log = 0; log < logs; log++) {
      const origin = {
        generation: String(log).repeat(16),
        fromLine,
        stream: `log${log}`,
        source: `log${log}`,
        timeZone: "UTC",
      };
      const times = { writtenMs: nowMs, sentMs: nowMs, fromMs: nowMs };
      const made = await compressPiece(compressor, { ...origin, ...times }, chunkSource([Buffer.from(text)]));
      toLine = made.piece.toLine;
      const marks = [fromLine, toLine].map((line) => markOfProof(`${line}:`)).join(" ");
      pieces.push({ ...made, piece: { ...made.piece, marks } });
    }
    const { key, body } = encodeLiveObject({ host, sentMs: nowMs, pieces, abandoned: [] });
    await store.put(key, body);
  };
}
