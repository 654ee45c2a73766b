import { chunkSource } from "../archive/byte-source.ts";
import { ForeignError } from "../archive/decode.ts";
import type { Header } from "../archive/format.ts";
import { manifestTime, parseArchiveKey } from "../archive/keys.ts";
import { readBlocks, readHeader } from "../archive/read.ts";
import { timeOfKey } from "../catalog/archive.ts";
import type { Findings } from "../catalog/entry.ts";
import { DamagedError } from "../errors.ts";
import type { ObjectInfo, Store } from "../store/store.ts";

export interface Examined {
  readonly findings: Findings;
}

/** Reads an archive once, from end to end. Damage is a finding; a failure of the store is thrown. */
export async function examine(store: Store, object: ObjectInfo): Promise<Examined> {
  const { key } = object;
  const chunks = store.read(key);
  let header: Header | undefined;
  let problem: Findings["problem"];
  let lines = 0;
  try {
    if (!parseArchiveKey(key)) throw new ForeignError("its key is not that of an archive");
    const source = chunkSource(chunks);
    header = await readHeader(source, key);
    for await (const { content } of readBlocks(source, header)) {
      for (let at = content.indexOf(10); at >= 0; at = content.indexOf(10, at + 1)) lines++;
    }
    if (header.manifest.lastPart && header.blocks.at(-1)?.endsLine === false) lines++;
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    problem = { kind: error instanceof ForeignError ? "foreign" : "damaged", reason: error.message };
  } finally {
    await chunks.return(undefined);
  }
  const lastWrite = header?.manifest.lastWrite ?? manifestTime(timeOfKey(key) ?? object.modifiedMs);
  const { manifest, headerSha256, headerBytes } = header ?? {};
  const times = { from: lastWrite, to: lastWrite, timeSource: "last-write" } as const;
  const sizes = { storedBytes: object.sizeBytes, indexBytes: 0, indexHeadBytes: 0 };
  return { findings: { key, manifest, headerSha256, headerBytes, lines, errorLines: 0, ...times, ...sizes, problem } };
}
