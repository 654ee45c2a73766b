/** Writes the ranges of a file that are not sealed yet to staged archives. */

import type { ByteSource } from "../../core/base/fs/byte-source.ts";
import { manifestTime } from "../../core/base/manifest-time.ts";
import type { LogProvenance } from "../../core/intake/policy/policy.ts";
import type { CompressedBlock } from "../../core/storage/archive/compress.ts";
import { isEncryptedKey } from "../../core/storage/archive/keys.ts";
import { type SealedRange, type SealedRecord, withBoundedHistory } from "../spool/records.ts";
import type { Spool } from "../spool/spool.ts";
import { discardStaged, type Staged, stageContent } from "../spool/stage.ts";
import type { ArchivePresence } from "./archive-presence.ts";
import { headCrc32Of, RunningChecksum } from "./checksum.ts";
import { type OpenFile, withContent } from "./content.ts";
import type { ProtectionTools } from "./protector.ts";
import type { FileFacts } from "./sealed-start.ts";

export interface FileToStage extends ProtectionTools {
  readonly file: OpenFile;
  readonly facts: FileFacts;
  readonly head: Buffer;
  readonly provenance: LogProvenance;
  /** The record of the start that is sealed already. */
  readonly start: SealedRecord | undefined;
  /** The offset in the content at which to stop; Infinity to read to the end. */
  readonly endBytes: number;
  /** The `repeat` of the range that follows `start`. */
  readonly repeat: number;
  /** The lines that were shipped live, in the range that follows `start`. */
  readonly live: SealedRange["live"];
  compress(content: ByteSource): AsyncIterable<CompressedBlock>;
}

export interface StagedFile {
  readonly staged: readonly Staged[];
  readonly record: SealedRecord;
}

async function stageRange(
  spool: Spool,
  { facts, head, provenance, redactor, recipients, compress }: FileToStage,
  reading: { readonly source: ByteSource; readonly checksum: RunningChecksum },
  range: Omit<SealedRange, "keys"> & Partial<SealedRange>,
): Promise<{ staged: Staged; range: SealedRange }> {
  const { source, checksum } = reading;
  const { from, writtenMs, repeat, live } = range;
  await checksum.readUpTo(source, from);
  // Where it can, the checksum is put together from those of the blocks, which saves a pass over the content.
  const isWhole = !redactor && range.to === Infinity;
  const content = isWhole ? source : checksum.reading(source, range.to);
  const blocks = isWhole ? checksum.passing(compress(content)) : compress(redactor?.(content) ?? content);
  const { path, inode, size, input } = facts;
  let end: { to: number; crc32: number } | undefined;
  const staged = await stageContent(spool, {
    provenance: { ...provenance, lastWrite: manifestTime(writtenMs), repeat },
    blocks,
    recipients,
    replacedKeys: range.isMissing ? undefined : range.keys,
    live,
    range: () => {
      const { to, crc32 } = end ?? { to: Infinity, crc32: 0 };
      const checksums = redactor || recipients ? {} : { headCrc32: headCrc32Of(head, to), crc32 };
      return { path, inode, size, input, from, to, ...checksums };
    },
  });
  end = { to: checksum.bytes, crc32: checksum.crc32 };
  return { staged, range: { from, to: end.to, writtenMs, repeat, live, keys: staged.parts.map(({ key }) => key) } };
}

/** Stages each range of `start` whose archives are lost, and then the content that follows `start`. */
export function stageFile(spool: Spool, presence: ArchivePresence, subject: FileToStage): Promise<StagedFile> {
  const { file, facts, head, provenance, start, endBytes, repeat, live } = subject;
  return withContent(file, async (source) => {
    const reading = { source, checksum: new RunningChecksum() };
    const all: Staged[] = [];
    const ranges: SealedRange[] = [];
    // A range that is sealed again gets the keys that it had, so parts of it that still exist are left out. Encrypted
    // parts get new keys each time, and are recognized by their numbers. Gives the keys that the range has now.
    const keepNewParts = (staged: Staged, known: readonly string[], isReplacement: boolean): string[] => {
      const isCutAsBefore = !subject.redactor && known.length === staged.parts.length;
      const keys = staged.parts.map(({ key }, at) => {
        const old = isCutAsBefore ? known[at] : undefined;
        return old && [old, key].every(isEncryptedKey) && !presence.isLost(old) ? old : key;
      });
      const exists = ({ key }: { key: string }): boolean =>
        !keys.includes(key) || (known.includes(key) && !presence.isLost(key)) || !!presence.queue.entry(key);
      const existing = staged.parts.filter(exists);
      const parts = staged.parts.filter((part) => !exists(part));
      discardStaged(spool, existing);
      all.push({ ...staged, parts, isReplacement: isReplacement && parts.every(({ key }) => known.includes(key)) });
      return keys;
    };
    try {
      for (const old of start?.ranges ?? []) {
        if (!presence.needsSealing(old)) {
          ranges.push(old);
          continue;
        }
        const { staged, range } = await stageRange(
          spool,
          { ...subject, provenance: { ...provenance, ...start?.origin } },
          reading,
          old,
        );
        ranges.push({ ...range, keys: keepNewParts(staged, old.isMissing ? [] : old.keys, !old.isMissing) });
      }
      const rest = { from: start?.bytes ?? 0, to: endBytes, writtenMs: facts.writtenMs, repeat, live };
      const { staged, range } = await stageRange(spool, subject, reading, rest);
      keepNewParts(staged, [], false);
      if (range.to > range.from) ranges.push(range);
    } catch (error) {
      for (const { parts } of all) discardStaged(spool, parts);
      throw error;
    }
    const { inode, size, writtenMs, path, input } = facts;
    const { bytes, crc32 } = reading.checksum;
    const hasNewRange = bytes > (start?.bytes ?? 0);
    const record: SealedRecord = {
      inode,
      size,
      writtenMs,
      path,
      input,
      bytes,
      crc32,
      headCrc32: headCrc32Of(head, bytes),
      origin: start && !hasNewRange ? start.origin : facts.origin,
      sealedMs: Date.now(),
      ranges: withBoundedHistory(ranges),
      hasOpenLine: bytes < size && endBytes !== Infinity ? true : undefined,
    };
    return { staged: all, record };
  });
}
