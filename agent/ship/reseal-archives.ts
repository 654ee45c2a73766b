/** Seals waiting archives again with more protection, and keeps their chain and their files' records whole. */
import fs from "node:fs";
import { DamagedError } from "../../core/base/errors.ts";
import { chunkSource, fileSource } from "../../core/base/fs/byte-source.ts";
import { using } from "../../core/base/fs/durable.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { fileRangeOf } from "../../core/storage/archive/file-range.ts";
import { parseArchiveKey } from "../../core/storage/archive/keys.ts";
import { readBlocks, readHeader } from "../../core/storage/archive/read.ts";
import { protectionOf } from "../seal/protector.ts";
import type { WantedProtection } from "../seal/wanted-protection.ts";
import { nextLinkOf, setNextLink } from "../spool/chain.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import { inChainOrder, type SpooledArchive, setAsideDamaged, stageCopy } from "../spool/read-spooled.ts";
import { SealedRecords } from "../spool/records.ts";
import { discardStaged, type Staged, stageContent } from "../spool/stage.ts";
import type { Context } from "../system/context.ts";

async function stageProtected(
  context: Context,
  opened: OpenSpool,
  archive: SpooledArchive,
  wanted: WantedProtection,
  leavesGap: boolean,
): Promise<Staged> {
  const { entry, header } = archive;
  const { redactor, recipients } = await protectionOf(context, wanted);
  const { host, stream, source, labels, lastWrite, timeZone, timeFormat, nameDate, repeat } = header.manifest;
  const { part, lastPart } = header.manifest;
  const range = fileRangeOf(header.bytes);
  try {
    return await using(fs.openSync(entry.path, "r"), async (fd) => {
      const stored = fileSource(fd);
      async function* lines(): AsyncGenerator<Buffer> {
        for await (const { content } of readBlocks(stored, await readHeader(stored, entry.key))) yield content;
      }
      const content = chunkSource(lines());
      return stageContent(opened.writer.spool, {
        provenance: { host, stream, source, labels, lastWrite, timeZone, timeFormat, nameDate, repeat },
        blocks: new Compressor(context.threads).blocks(redactor?.(content) ?? content),
        recipients,
        range: range && (() => ({ ...range, crc32: undefined, headCrc32: undefined })),
        live: header.live,
        replacedKeys: leavesGap ? [entry.key] : undefined,
        asPart: { part, lastPart },
      });
    });
  } catch (cause) {
    throw cause instanceof DamagedError ? setAsideDamaged(opened.queue, entry, cause) : cause;
  }
}

/** The newest links of the stream's chain, as far back as all of them still wait in the queue. */
function waitingEndOfChain({ writer, destination }: OpenSpool, waiting: readonly SpooledArchive[]): SpooledArchive[] {
  const byKey = new Map(waiting.map((archive) => [archive.entry.key, archive]));
  const { host = "", stream = "" } = waiting[0]?.header.manifest ?? {};
  const end: SpooledArchive[] = [];
  let link = nextLinkOf(writer.ledger, destination.id, host, stream);
  for (let last = byKey.get(link?.previous?.key ?? ""); last; last = byKey.get(link.previous?.key ?? "")) {
    byKey.delete(last.entry.key);
    end.unshift(last);
    link = last.header.manifest.chain;
  }
  return end;
}

/**
 * `wanted` has archives of one host's stream, by key. Each later archive holds a hash of the header before it, so the
 * chain is wound back and linked again, in one transaction. Gives the new key of each archive that was replaced.
 */
export async function resealArchives(
  context: Context,
  opened: OpenSpool,
  wanted: ReadonlyMap<string, WantedProtection>,
): Promise<Map<string, string>> {
  const { writer, destination, queue } = opened;
  const own = parseArchiveKey([...wanted.keys()][0] ?? "");
  const isOfStream = (key: string): boolean => {
    const other = parseArchiveKey(key);
    return other?.host === own?.host && other?.stream === own?.stream;
  };
  const staged: Staged[] = [];
  const newKeys = new Map<string, string>();
  await writer.lock();
  try {
    const waiting = inChainOrder(queue.archives().filter(({ key }) => isOfStream(key)));
    const end = waitingEndOfChain(opened, waiting);
    try {
      for (const archive of waiting) {
        const { key } = archive.entry;
        const protection = wanted.get(key);
        if (!protection && !end.includes(archive)) continue;
        const again = protection
          ? await stageProtected(context, opened, archive, protection, !end.includes(archive))
          : stageCopy(writer.spool, archive);
        const newKey = again?.parts[0]?.key ?? key;
        if (newKey !== key) newKeys.set(key, newKey);
        // Where redaction has found nothing, an archive in the middle of its chain can stay as it is.
        if (again && newKey === key && !end.includes(archive)) discardStaged(writer.spool, again.parts);
        else if (again) staged.push({ ...again, supersedes: key });
      }
    } catch (error) {
      for (const { parts } of staged) discardStaged(writer.spool, parts);
      throw error;
    }
    const first = end[0]?.header.manifest;
    if (first) setNextLink(writer.ledger, destination.id, first.host, first.stream, first.chain);
    new SealedRecords(writer.ledger, destination.id).renameKeys(newKeys);
    await writer.commit(destination, staged);
    return newKeys;
  } finally {
    writer.unlock();
  }
}
