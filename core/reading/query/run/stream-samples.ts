/** Keeps one archive of each stream that a query has selected, to sample its lines afterwards. */

import pMap from "p-map";
import type { AgeIdentity } from "../../../base/age/keys.ts";
import { keySegment, parseArchiveKey } from "../../../storage/archive/keys.ts";
import { type Archive, describeArchive } from "../../../storage/catalog/archive.ts";
import { timeSpanOf } from "../../../storage/catalog/time-span.ts";
import { type Stores, storeAt } from "../../../storage/store/several.ts";
import { isFrozenTier } from "../../../storage/store/tiering.ts";
import { LogLine } from "../fields/log-line.ts";
import type { LogReader } from "./log-reader.ts";

const MAX_STREAMS = 50;
const STREAMS_AT_ONCE = 4;
const SAMPLE_BYTES = 192 << 10;

/** An archive that a roll-up ruled out, so that only its place is known. */
type RuledOut = Pick<Archive, "key" | "location">;

const isDescribed = (newest: Archive | RuledOut | undefined): newest is Archive => !!newest && "state" in newest;

export class StreamSamples {
  /** By the stream's key segment: its newest archive, or one that a roll-up ruled out. */
  readonly #newest = new Map<string, Archive | RuledOut>();

  add(archive: Archive): void {
    if (!archive.object || archive.state === "unreadable" || isFrozenTier(archive.object.tier)) return;
    const segment = keySegment(archive.stream);
    const known = this.#newest.get(segment);
    if (!isDescribed(known) || timeSpanOf(known).toMs <= timeSpanOf(archive).toMs) this.#newest.set(segment, archive);
  }

  addKey(key: string, location: string | undefined): void {
    const segment = parseArchiveKey(key)?.stream ?? "";
    if (!isDescribed(this.#newest.get(segment))) this.#newest.set(segment, { key, location });
  }

  /** Some of the last lines of each stream, apart from the streams in `except`. A stream that cannot be read is left out. */
  async read(
    stores: Stores,
    reader: LogReader,
    identities: readonly AgeIdentity[],
    except: readonly string[],
  ): Promise<LogLine[][]> {
    const skipped = new Set(except.map(keySegment));
    const describe = async ({ key, location }: RuledOut): Promise<Archive | undefined> => {
      const store = storeAt(stores, location);
      const segments = parseArchiveKey(key);
      return segments && { ...(await describeArchive(store, { key, hasEntry: true }, segments)), location };
    };
    const sample = async (newest: Archive | RuledOut): Promise<LogLine[]> => {
      const archive = isDescribed(newest) ? newest : await describe(newest);
      if (!archive) return [];
      const ignore = (): void => undefined;
      const request = {
        range: {},
        hashes: [],
        identities,
        files: [[archive] as const],
        mayLackParts: true,
        onUnread: ignore,
        lastGroups: { count: 1, onCut: ignore },
      };
      const lines: LogLine[] = [];
      let bytes = 0;
      for await (const chunk of reader.read({}, request)) {
        const source = reader.sourceOf(chunk);
        for (const text of chunk.bytes.toString("latin1").split("\n"))
          if (text) lines.push(new LogLine(source, text, 0, 0));
        bytes += chunk.bytes.length;
        if (bytes >= SAMPLE_BYTES) break;
      }
      return lines;
    };
    const wanted = [...this.#newest].flatMap(([segment, newest]) => (skipped.has(segment) ? [] : [newest]));
    const samples = await pMap(wanted.slice(-MAX_STREAMS), sample, { concurrency: STREAMS_AT_ONCE });
    return samples.filter(({ length }) => length > 0);
  }
}
