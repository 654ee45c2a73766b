import pLimit from "p-limit";
import pMap, { pMapIterable } from "p-map";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { type Archive, entryErrorOf, entryOf } from "../../storage/catalog/archive.ts";
import { countRecords, listRecords } from "../../storage/catalog/expiry-records.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import { type Filter, selectArchives } from "../../storage/catalog/select.ts";
import type { SelectOptions } from "../../storage/catalog/select-options.ts";
import { isBounded } from "../../storage/catalog/time-range.ts";
import type { Store } from "../../storage/store/store.ts";
import { type CheckResult, checkArchive } from "./archive-check.ts";
import { chainMemberOf, checkChainGaps } from "./chain-gaps.ts";
import { Chains } from "./chains.ts";
import { columnFindings } from "./column-check.ts";
import { finding, type VerifyFinding } from "./finding.ts";
import { checkLastParts } from "./parts.ts";
import { replacementFinding } from "./replaced.ts";
import { mismatchFinding } from "./resealed.ts";
import { rollupFindings } from "./rollup-check.ts";
import { keyFilter } from "./stated-archives.ts";
import { checkStatements, type NotaryOptions } from "./statements.ts";

const CONCURRENCY = { concurrency: 16 };
/** Each read of content holds a few blocks in memory. */
const READS_AT_ONCE = 4;

export interface VerifyOptions {
  /** The share of archives whose content is read, from 0 to 1, chosen at random. */
  readonly readShare: number;
  /** The keys of archives, roll-ups and column files that are read whatever the share. */
  readonly alwaysRead?: ReadonlySet<string>;
  /** Of an encrypted archive that none of these opens, only the ciphertext is checked. */
  readonly identities?: readonly AgeIdentity[];
  /** Called for each finding. After a key's first problem, nothing more is reported for that key. */
  onFinding?(found: VerifyFinding): void;
  onChecked?(storedBytes: number): void;
  /** Called for each archive whose content was read, whether or not it is sound. */
  onRead?(key: string, isNotDecrypted: boolean): void;
  readonly onWarning?: SelectOptions["onWarning"];
  readonly notary?: NotaryOptions;
}

export interface VerifyTotals {
  /** Archives that are in the store, plus those that the catalog has and the store lacks. */
  archives: number;
  read: number;
  /** Frozen archives, which are checked only by their size and their place in the chain. */
  frozen: number;
  unindexed: number;
  /** Expiry records of the streams and hosts that were checked, even if the expired archive is not deleted yet. */
  expired: number;
  problems: number;
  /** Encrypted archives that were read and that no identity opens. Absent when there is none. */
  notDecrypted?: number;
  /** The notary's tokens that passed their checks, and the time of the newest. Both are absent when there is none. */
  tokens?: number;
  lastTokenAt?: string;
}

/** True if the filter may select only some archives of a host's stream. */
const cutsChains = (filter: Filter): boolean => isBounded(filter) || filter.labels !== undefined;

function emptyFinding({ location }: Store, filter: Filter): VerifyFinding {
  const isFiltered = cutsChains(filter) || !!filter.streams?.length || !!filter.hosts?.length;
  const detail = isFiltered ? "no archive matches the filters" : "the store has no archives";
  return finding("empty", { key: location, stream: "", host: "" }, `${detail}, so nothing was checked`);
}

/** Checks the catalog against the objects, each host's chains, and the notary's statements. It changes nothing. */
export async function verify(store: Store, filter: Filter, options: VerifyOptions): Promise<VerifyTotals> {
  const totals: VerifyTotals = { archives: 0, read: 0, frozen: 0, unindexed: 0, expired: 0, problems: 0 };
  const reported = new Set<string>();
  const report = (found: VerifyFinding | undefined): void => {
    if (!found || reported.has(found.key)) return;
    if (found.isProblem) totals.problems = reported.add(found.key).size;
    options.onFinding?.(found);
  };
  const maySelect = keyFilter(filter);
  // Statements are read first, so that every archive that they name was stored before the listing starts.
  const { findings, stated, tokenTimes } = await checkStatements(store, maySelect, options.notary ?? {});
  findings.forEach(report);
  const lastTokenMs = tokenTimes.at(-1);
  if (lastTokenMs !== undefined) {
    totals.tokens = tokenTimes.length;
    totals.lastTokenAt = new Date(lastTokenMs).toISOString();
  }
  const isRead = (key: string): boolean => options.alwaysRead?.has(key) || Math.random() < options.readShare;
  const reading = pLimit(READS_AT_ONCE);
  const check = async (archive: Archive): Promise<[Archive, CheckResult]> => {
    const wantsContent = isRead(archive.key);
    const work = (): Promise<CheckResult> => checkArchive(store, archive, wantsContent, options.identities ?? []);
    return [archive, await (wantsContent ? reading(work) : work())];
  };

  const logs = new Map<string, { stream: string; host: string; chains: Chains }>();
  for await (const [archive, { depth, finding: found, isNotDecrypted }] of pMapIterable(
    selectArchives(store, filter, { withoutRollups: true, onWarning: options.onWarning }),
    check,
    CONCURRENCY,
  )) {
    report(found);
    options.onChecked?.(archive.object?.sizeBytes ?? 0);
    if (depth === "content") options.onRead?.(archive.key, !!isNotDecrypted);
    totals.archives += Number(depth !== "expired");
    totals.read += Number(depth === "content");
    if (isNotDecrypted) totals.notDecrypted = (totals.notDecrypted ?? 0) + 1;
    totals.frozen += Number(depth === "frozen");
    totals.unindexed += Number(!entryOf(archive) && !entryErrorOf(archive));
    const { stream = "", host = "" } = parseArchiveKey(archive.key) ?? {};
    const log = logs.get(`${stream}/${host}`) ?? { stream, host, chains: new Chains() };
    logs.set(`${stream}/${host}`, log);
    const member = chainMemberOf(archive);
    if (member && archive.object) stated.checkHeader(member);
    for (const mismatch of member ? log.chains.add(member) : []) report(await mismatchFinding(store, mismatch));
  }
  await pMap(
    logs.values(),
    async ({ stream, host, chains }) => {
      const records = await listRecords(store, stream, host);
      const replaced = records.filter(({ isReplaced }) => isReplaced);
      totals.expired += records.length - replaced.length;
      for (const name of replaced) {
        const found = await replacementFinding(store, name, { stream, host });
        if (found && (found.isProblem || maySelect(found.key))) report(found);
      }
      const chainFindings = await checkChainGaps(store, chains, records, !cutsChains(filter));
      chainFindings.forEach(report);
      const gaps = chainFindings.filter(({ kind }) => kind === "gap").map(({ key }) => key);
      (await checkLastParts(store, chains, records, gaps)).forEach(report);
    },
    CONCURRENCY,
  );
  (await stated.findRewritten(store)).forEach(report);
  (await stated.findRemoved(store)).forEach(report);
  (await rollupFindings(store, filter, isRead)).forEach(report);
  (await columnFindings(store, filter, isRead)).forEach(report);
  if (logs.size === 0 && !cutsChains(filter)) {
    totals.expired = await countRecords(store, nameFilter(filter.streams), nameFilter(filter.hosts));
  }
  if (totals.archives === 0 && totals.expired === 0) report(emptyFinding(store, filter));
  return totals;
}
