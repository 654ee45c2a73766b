/** Explains each archive whose predecessor was not among those checked: out of range, expired, or lost. */

import pMap from "p-map";
import { plural } from "../../base/units.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { type Archive, describeArchive, entryOf, resultOrError } from "../../storage/catalog/archive.ts";
import { chainTag, type RecordName, readExpiryRecord } from "../../storage/catalog/expiry-records.ts";
import { salvagedLinesOf } from "../../storage/catalog/live-covers.ts";
import type { Store } from "../../storage/store/store.ts";
import { type ChainMember, type Chains, findMismatch, type Link } from "./chains.ts";
import { finding, type VerifyFinding } from "./finding.ts";
import { replacedFinding } from "./replaced.ts";
import { mismatchFinding } from "./resealed.ts";

export function chainMemberOf(archive: Archive): ChainMember | undefined {
  const { key, stream, host, manifest, header } = archive;
  const headerSha256 = entryOf(archive)?.headerSha256 ?? header?.headerSha256;
  if (!manifest) return undefined;
  const { chain, sealedAt, timeZone, timeFormat, part, lastPart, replaces } = manifest;
  return { key, stream, host, chain, sealedAt, timeZone, timeFormat, part, lastPart, replaces, headerSha256 };
}

/** The first record of each unbroken run of expired archives. The archive before such a run may have been removed. */
function startsOfRuns(records: readonly RecordName[]): RecordName[] {
  const places = new Set(records.map(({ chainTag, sequence }) => `${chainTag} ${sequence}`));
  return records.filter(({ chainTag, sequence }) => sequence > 1 && !places.has(`${chainTag} ${sequence - 1}`));
}

function gapLength({ chain }: Link, chains: Chains, records: readonly RecordName[]): number {
  const tag = chainTag(chain.id);
  const known = [
    ...chains.tails.filter((tail) => tail.chain.id === chain.id).map((tail) => tail.chain.sequence),
    ...records.filter((record) => record.chainTag === tag).map(({ sequence }) => sequence),
  ];
  return chain.sequence - 1 - known.reduce((most, at) => (at < chain.sequence - 1 ? Math.max(most, at) : most), 0);
}

/**
 * Reports new chains, forks and gaps. `isWhole` is true if no time filter hid archives; only then are gaps measured and
 * expiry records followed.
 */
export async function checkChainGaps(
  store: Store,
  chains: Chains,
  records: readonly RecordName[],
  isWhole: boolean,
): Promise<VerifyFinding[]> {
  const [first] = chains.firsts;
  if (!first) return [];
  // An archive that upkeep made from live lines is a chain of its own, and no restart.
  const restarts = chains.firsts.filter((start) => !salvagedLinesOf(start)).slice(1);
  const findings = restarts.map((start) =>
    finding("new-chain", start, `the host began a new chain on ${start.sealedAt}`),
  );
  for (const fork of chains.forks) {
    findings.push(finding("fork", fork, `the chain has forked: two archives have the number ${fork.chain.sequence}`));
  }
  const expiredNames = new Set(records.map(({ name }) => name));
  let spareReplacements = [...chains.replacements.keys()].filter(
    (key) => !expiredNames.has(parseArchiveKey(key)?.name ?? ""),
  ).length;

  const explain = async (link: Link): Promise<VerifyFinding | undefined> => {
    const key = link.chain.previous?.key ?? "";
    const segments = parseArchiveKey(key);
    if (!segments) return finding("damaged", link, "its manifest names no valid archive as the one before it");
    const [earlier, error] = await resultOrError(describeArchive(store, { key, hasEntry: true }, segments));
    if (error) return finding("unreadable", { ...link, key }, error.message, error.advice);
    const member = chainMemberOf(earlier);
    const mismatch = member && findMismatch(member, link);
    if (earlier.object) return mismatch && mismatchFinding(store, mismatch);
    if (expiredNames.has(segments.name)) return undefined;
    const more = isWhole ? gapLength(link, chains, records) - 1 : 0;
    // Only the last archive of a gap is known by its key. The others count as replaced while replacements are left over.
    const replacement = chains.replacements.get(key);
    if (replacement && more < spareReplacements) {
      spareReplacements -= more + 1;
      return replacedFinding({ ...link, key }, replacement.key);
    }
    const others = more > 0 ? `, nor ${plural(more, "archive")} before it` : "";
    return finding(
      "gap",
      { ...link, key },
      `${link.key} follows it, but the store does not have it${others}; no policy expired it`,
    );
  };

  const links: Link[] = chains.heads;
  for (const name of isWhole ? startsOfRuns(records) : []) {
    const [record, error] = await resultOrError(readExpiryRecord(store, name));
    if (error) findings.push(finding("unreadable", { ...first, key: name.recordKey }, error.message, error.advice));
    if (record) links.push({ ...first, key: record.key, chain: record.chain, sealedAt: record.decidedAt });
  }
  const explained = await pMap(links, explain, { concurrency: 4 });
  return [...findings, ...explained.filter((found) => found !== undefined)];
}
