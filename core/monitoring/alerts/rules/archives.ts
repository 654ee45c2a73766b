/** The rules about archives: damaged, missing, altered and thawed. */

import pMap from "p-map";
import type { AlertCondition, RuleName } from "../../../base/conditions.ts";
import { DAY_MS } from "../../../base/units.ts";
import { parseArchiveKey } from "../../../storage/archive/keys.ts";
import { type CatalogEntry, readEntry } from "../../../storage/catalog/entry.ts";
import { isExpiryRecorded } from "../../../storage/catalog/expiry-records.ts";
import type { Store } from "../../../storage/store/store.ts";
import { findMismatch } from "../../../upkeep/verify/chains.ts";
import { findReplacement } from "../../../upkeep/verify/replaced.ts";
import { mismatchFinding } from "../../../upkeep/verify/resealed.ts";
import { postNote } from "../inbox.ts";
import type { Alert } from "../ledger.ts";
import type { Thresholds } from "../thresholds.ts";
import { errorNote, isSameLog, previousEntry } from "./error-jump.ts";

/**
 * The prefixes of two scopes: an archive's own state, and its link to the previous archive. The archive's key follows.
 */
const ARCHIVE = "archive/";
const LINK = "link/";

function archiveCondition(rule: RuleName, key: string, words: string, entry?: CatalogEntry): AlertCondition {
  const { host, stream } = entry?.manifest ?? parseArchiveKey(key) ?? {};
  return { rule, subject: key, host, stream, detail: `${key} ${words}` };
}

function post(store: Store, scope: string, condition?: AlertCondition): Promise<void> {
  return postNote(store, { scope, order: Date.now(), conditions: condition ? [condition] : [] });
}

function damageOf(entry: CatalogEntry | undefined): AlertCondition | undefined {
  if (entry?.problem?.kind !== "damaged") return undefined;
  return archiveCondition("archive-damaged", entry.key, `is damaged: ${entry.problem.reason}`, entry);
}

async function alterationOf(
  store: Store,
  { key, manifest }: CatalogEntry,
  previous: CatalogEntry | undefined,
): Promise<AlertCondition | undefined> {
  if (!manifest || !previous?.manifest) return undefined;
  const mismatch = findMismatch(
    { ...previous, ...previous.manifest, headerSha256: previous.headerSha256 },
    { ...manifest, key },
  );
  const found = mismatch && (await mismatchFinding(store, mismatch));
  return found?.isProblem
    ? archiveCondition("chain-broken", previous.key, `was altered: ${found.detail}`, previous)
    : undefined;
}

async function checkGap(store: Store, entry: CatalogEntry, wasIndexed: boolean, limits: Thresholds): Promise<void> {
  const chain = entry.manifest?.chain;
  const key = chain?.previous?.key ?? "";
  if (!chain || !isSameLog(entry.key, key) || (await store.head(key))) return;
  if (await isExpiryRecorded(store, key, { id: chain.id, sequence: chain.sequence - 1 })) return;
  if (wasIndexed) return noteMissing(store, key, entry);
  if (await findReplacement(store, key)) return;
  // Uploads can finish out of order, so the missing archive gets a grace period.
  const gap = archiveCondition("chain-broken", key, "has not arrived, although the next archive has", entry);
  await post(store, ARCHIVE + key, { ...gap, notBeforeMs: Date.now() + limits.gap_after });
}

/** Applies the rules to an archive that has just been indexed. Calls may repeat. */
export async function inspectArchive(store: Store, entry: CatalogEntry, limits: Thresholds): Promise<void> {
  const damage = damageOf(entry);
  if (damage) return post(store, ARCHIVE + entry.key, damage);
  const previous = await previousEntry(store, entry);
  const alteration = await alterationOf(store, entry, previous);
  if (alteration) await post(store, LINK + entry.key, alteration);
  await checkGap(store, entry, previous !== undefined, limits);
  const { replaces = "" } = entry.manifest ?? {};
  if (replaces !== entry.key && isSameLog(entry.key, replaces) && !(await store.head(replaces)))
    await post(store, ARCHIVE + replaces);
  const errors = await errorNote(store, entry, previous, limits);
  if (errors) await postNote(store, errors);
}

/** Posts a note that an archive was removed. `entry` is that archive's entry, or a neighbour's in its chain. */
export function noteMissing(store: Store, key: string, entry: CatalogEntry | undefined): Promise<void> {
  return post(store, ARCHIVE + key, archiveCondition("chain-broken", key, "was removed, and not by a policy", entry));
}

export function noteRestored(store: Store, key: string): Promise<void> {
  const restored = archiveCondition("restore-ready", key, "can be read");
  return post(store, `restore/${key}`, { ...restored, lapsesMs: Date.now() + DAY_MS / 2 });
}

async function recheck(store: Store, { scope, rule }: Alert): Promise<void> {
  const key = scope.slice(scope.indexOf("/") + 1);
  const entry = await readEntry(store, key);
  if (scope.startsWith(LINK)) {
    if (!entry || !(await alterationOf(store, entry, await previousEntry(store, entry)))) await post(store, scope);
  } else if (await store.head(key)) {
    const damage = damageOf(entry);
    // Damage counts as mended only once a sound copy has been indexed.
    if (damage?.rule !== rule && (entry || rule !== "archive-damaged")) await post(store, scope, damage);
  }
}

/** Clears the alerts of archives that have arrived, been put back or been mended. */
export async function recheckArchives(store: Store, alerts: readonly Alert[]): Promise<void> {
  const open = alerts.filter(
    ({ scope, resolvedMs }) => resolvedMs === undefined && (scope.startsWith(ARCHIVE) || scope.startsWith(LINK)),
  );
  await pMap(open, (alert) => recheck(store, alert), { concurrency: 16 });
}
