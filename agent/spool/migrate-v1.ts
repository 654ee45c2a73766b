/** Converts a spool whose ledger has version 1, which had one queue and kept its records by log path. */

import fs from "node:fs";
import { crc32 } from "node:zlib";
import { groupBy } from "../../core/base/group-by.ts";
import { manifestTime } from "../../core/base/manifest-time.ts";
import { compareText } from "../../core/base/text.ts";
import type { ChainLink } from "../../core/storage/archive/format.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import type { Context } from "../system/context.ts";
import type { Fingerprint } from "../system/files/fingerprint.ts";
import type { Change } from "../system/ledger/transaction-log.ts";
import { setNextLink } from "./chain.ts";
import { type Destination, type Destinations, writeDestinations } from "./destinations/destinations.ts";
import { Queue } from "./queue.ts";
import { readSpooledHeader } from "./read-spooled.ts";
import { type SealedRecord, SealedRecords } from "./records.ts";
import type { SpoolWriter } from "./spool-writer.ts";

/** Version 1 hashed this many bytes of a source's file, as version 2 does when the file has that many. */
const SOURCE_HEAD_BYTES = 256;

interface OldRecord extends Fingerprint {
  readonly bytes: number;
  readonly crc32: number;
  readonly repeat: number;
  /** The CRC-32 of the key of the record's chain. */
  readonly scope: number;
  readonly importedAs?: string;
  readonly damaged?: true;
  /** This field and the next two are only in the records of file sources. */
  readonly path?: string;
  readonly head?: number;
  readonly removed?: true;
}

interface OldChain {
  readonly location: string;
  readonly host: string;
  readonly stream: string;
  readonly scope: number;
  readonly link: ChainLink;
}

function tableOf<T>(changes: readonly Change[], name: string): Array<[string, T]> {
  const rows = new Map(changes.filter(([table]) => table === name).map(([, key, value]) => [key, value as T]));
  return [...rows].filter(([, value]) => value !== null);
}

function convertRecord(old: OldRecord, origin: SealedRecord["origin"], waitingKeys: readonly string[]): SealedRecord {
  const { inode, size, writtenMs, bytes, repeat, importedAs, path } = old;
  // Version 1 kept only the key of an import's first part.
  const keys = waitingKeys.length > 0 ? waitingKeys : importedAs ? [importedAs] : [];
  return {
    inode,
    size,
    writtenMs,
    bytes,
    crc32: old.crc32,
    path: path ?? origin.source,
    origin,
    input: importedAs ? "import" : path ? "source" : "rotation",
    sealedMs: Date.now(),
    headCrc32: bytes >= SOURCE_HEAD_BYTES ? old.head : undefined,
    ranges: bytes > 0 ? [{ from: 0, to: bytes, writtenMs, repeat, keys }] : [],
    wasRemoved: old.removed,
    skipped: old.damaged && "damaged",
  };
}

/** Every step can be repeated, and the ledger's commit comes last. So a migration that is cut short starts again. */
export async function migrateVersion1(
  writer: SpoolWriter,
  changes: readonly Change[],
  context: Context,
): Promise<void> {
  const { spool, ledger } = writer;
  const chains = tableOf<ChainLink>(changes, "chains").map(([key, link]): OldChain => {
    const [location, host, stream] = JSON.parse(key);
    return { location, host, stream, link, scope: crc32(key) };
  });
  const oldQueue = new Queue(spool, "");
  await oldQueue.prepare();
  writer.setPublications(tableOf<string>(changes, "publish").map(([name, key]) => [name, "", key]));
  await writer.recover();

  // An archive's header names its chain, and the chain's key names the archive that it was sealed for.
  const waiting = oldQueue.archives().map((entry) => {
    const manifest = readSpooledHeader(entry)?.manifest;
    return { entry, manifest, chain: chains.find(({ link }) => link.id === manifest?.chain.id) };
  });
  const countOf = (location: string): number =>
    chains.reduce((sum, chain) => sum + (chain.location === location ? chain.link.sequence - 1 : 0), 0);
  const locations = [...new Set(chains.map(({ location }) => location))];
  // The home is the archive that is configured now, if it was used before, and otherwise the one that was used most.
  const isConfigured = context.archiveNamedBy === "settings" || context.archiveNamedBy === "environment";
  const rankOf = (location: string): number =>
    isConfigured && location === formatLocation(context.archive) ? Number.MAX_SAFE_INTEGER : countOf(location);
  const [home = formatLocation(context.archive), ...others] = locations.sort(
    (a, b) => rankOf(b) - rankOf(a) || compareText(a, b),
  );
  const all = [home, ...others].map((location, index): Destination => {
    const waitingCount = waiting.filter(({ chain }) => chain?.location === location).length;
    const wasShippedTo = location.startsWith("/") && countOf(location) > waitingCount;
    const id = `v1${index}`;
    return {
      id,
      location,
      queueSuffix: index === 0 ? "" : `-${id}`,
      createdMs: 0,
      storeId: wasShippedTo ? "" : undefined,
    };
  });
  const destinationOf = (chain: OldChain | undefined): Destination =>
    (all.find(({ location }) => location === chain?.location) ?? all[0]) as Destination;
  const destinations: Destinations = { all, home: { id: destinationOf(undefined).id, namedBy: "unknown" } };
  await writeDestinations(spool, destinations);
  for (const { entry, chain } of waiting) {
    const queue = new Queue(spool, destinationOf(chain).queueSuffix);
    await queue.prepare();
    fs.renameSync(entry.path, queue.pathOf(entry.key));
    writer.markQueued(destinationOf(chain), entry.key);
  }

  for (const chain of chains) setNextLink(ledger, destinationOf(chain).id, chain.host, chain.stream, chain.link);
  const chainsByScope = new Map(chains.map((chain) => [chain.scope, chain]));
  const oldRecords = [
    ...tableOf<OldRecord[]>(changes, "sealed").flatMap(([source, records]) => records.map((old) => ({ source, old }))),
    ...tableOf<OldRecord>(changes, "source-files").map(([, old]) => ({ source: old.path ?? "", old })),
  ];
  const waitingByFile = groupBy(
    waiting,
    ({ manifest }) => `${manifest?.stream} ${manifest?.lastWrite} ${manifest?.repeat}`,
  );
  for (const { source, old } of oldRecords) {
    const chain = chainsByScope.get(old.scope);
    const records = new SealedRecords(ledger, destinationOf(chain).id);
    const { host = context.host, stream = "" } = chain ?? {};
    const parts = waitingByFile.get(`${stream} ${manifestTime(old.writtenMs)} ${old.repeat}`) ?? [];
    const isAllOfFile = parts.reduce((sum, { manifest }) => sum + (manifest?.bytes ?? 0), 0) === old.bytes;
    const waitingKeys = isAllOfFile ? parts.map(({ entry }) => entry.key) : [];
    const origin = { host, stream, source: (old.path && parts[0]?.manifest?.source) || source };
    records.add(convertRecord(old, origin, waitingKeys));
    records.markRepeatUsed(origin, old);
  }
  for (const [name, checkpoint] of tableOf(changes, "journal")) {
    for (const { id } of all) ledger.set("journal", `${id} ${name}`, checkpoint);
  }
  await writer.commit();
  writer.closeLedger();
}
