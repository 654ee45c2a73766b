import pLimit from "p-limit";
import pMap, { pMapIterable } from "p-map";
import { parseArchiveKey } from "../archive/keys.ts";
import type { Archive } from "../catalog/archive.ts";
import { type Filter, selectArchives } from "../catalog/select.ts";
import { isBounded } from "../catalog/time-range.ts";
import { listRecords } from "../retention/expiry-records.ts";
import type { Store } from "../store/store.ts";
import { type Checked, checkArchive } from "./archive-check.ts";
import { Chains } from "./chains.ts";
import type { Finding } from "./finding.ts";
import { checkLooseEnds, memberOf } from "./loose-ends.ts";

const PACE = { concurrency: 16 };
/** Each read of content holds a few blocks in memory. */
const READS_AT_ONCE = 4;

export interface VerifyOptions {
  /** The share of archives whose content is read, from 0 to 1, chosen at random. */
  readonly readShare: number;
  /** Hears of each key once at most. */
  onFinding(found: Finding): void;
  onChecked?(storedBytes: number): void;
}

export interface Tally {
  /** In the store, or in the catalog and missing. */
  archives: number;
  read: number;
  /** Checked only by size and by their place in the chain. */
  frozen: number;
  unindexed: number;
  /** Expiries on record for the streams and hosts that were checked, whether or not they have acted yet. */
  expired: number;
  problems: number;
}

/** Checks the catalog against the objects, and each host's chains. It changes nothing. */
export async function verify(store: Store, filter: Filter, options: VerifyOptions): Promise<Tally> {
  const tally: Tally = { archives: 0, read: 0, frozen: 0, unindexed: 0, expired: 0, problems: 0 };
  const reported = new Set<string>();
  const report = (found: Finding | undefined): void => {
    if (!found || reported.has(found.key)) return;
    if (found.isProblem) tally.problems = reported.add(found.key).size;
    options.onFinding(found);
  };
  const reading = pLimit(READS_AT_ONCE);
  const check = async (archive: Archive): Promise<[Archive, Checked]> => {
    const wantsContent = Math.random() < options.readShare;
    const work = (): Promise<Checked> => checkArchive(store, archive, wantsContent);
    return [archive, await (wantsContent ? reading(work) : work())];
  };

  const logs = new Map<string, { stream: string; host: string; chains: Chains }>();
  for await (const [archive, { depth, finding }] of pMapIterable(selectArchives(store, filter), check, PACE)) {
    report(finding);
    options.onChecked?.(archive.object?.sizeBytes ?? 0);
    tally.archives += Number(depth !== "expired");
    tally.read += Number(depth === "content");
    tally.frozen += Number(depth === "frozen");
    tally.unindexed += Number(!archive.entry && !archive.entryError);
    const { stream = "", host = "" } = parseArchiveKey(archive.key) ?? {};
    const log = logs.get(`${stream}/${host}`) ?? { stream, host, chains: new Chains() };
    logs.set(`${stream}/${host}`, log);
    const member = memberOf(archive);
    if (member) log.chains.add(member).forEach(report);
  }
  await pMap(
    logs.values(),
    async ({ stream, host, chains }) => {
      const records = await listRecords(store, stream, host);
      tally.expired += records.length;
      (await checkLooseEnds(store, chains, records, !isBounded(filter))).forEach(report);
    },
    PACE,
  );
  return tally;
}
