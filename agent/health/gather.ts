/** Finds out how a host or a fleet is doing. */

import pMap from "p-map";
import type { AlertCondition } from "../../core/base/conditions.ts";
import { CordwoodError, unless } from "../../core/base/errors.ts";
import { mergeLabels } from "../../core/base/labels.ts";
import { compareText } from "../../core/base/text.ts";
import { DAY_MS } from "../../core/base/units.ts";
import { TARGETS } from "../../core/monitoring/alerts/keys.ts";
import { type Alert, contentRuleOf, EMPTY_LEDGER, readLedger } from "../../core/monitoring/alerts/ledger.ts";
import { capacityConditions } from "../../core/monitoring/alerts/rules/run.ts";
import { TARGET_STATE } from "../../core/monitoring/alerts/target-state.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import { type Host, listHosts, newHost, readHost } from "../../core/monitoring/fleet/hosts.ts";
import { withUnreadReports } from "../../core/monitoring/fleet/read-reports.ts";
import { type Count, countArchives, lastCount } from "../../core/monitoring/metrics/census.ts";
import { resultOrError } from "../../core/storage/catalog/archive.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { readDocument } from "../../core/storage/store/documents.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { measureBacklog, measureDisks, mountPointsOf } from "../report/gauges.ts";
import { type PublicStatus, readPublicStatus } from "../report/public-status.ts";
import { readHostRecord } from "../report/record.ts";
import type { Context } from "../system/context.ts";
import { deniedFolderIn } from "../system/data-dir.ts";
import { type Health, healthOf } from "./health.ts";

/** For a store with more archives than this, `status` uses the watchdog's count instead of listing them again. */
const MOST_LISTED = 50_000;

/** Gets the error of a state document that cannot be read, and the part of the health that the document is for. */
type OnUnread = (error: CordwoodError, part: "hosts" | "alerts") => void;

function rethrow(error: CordwoodError): never {
  throw error;
}

async function failingTargets(store: Store, onUnread: OnUnread = rethrow): Promise<AlertCondition[]> {
  const read = async ({ key }: { key: string }): Promise<AlertCondition[]> => {
    const [state, error] = await resultOrError(readDocument(store, TARGET_STATE, key));
    if (error) onUnread(error, "alerts");
    const subject = key.slice(TARGETS.length, -".json".length);
    const { reason, retryMs = 0 } = state?.failure ?? {};
    // A target that has not been retried for a day must have been removed from the settings.
    return Date.now() - retryMs < DAY_MS ? [{ rule: "target-failing", subject, detail: `${subject}: ${reason}` }] : [];
  };
  return (await pMap(store.list(TARGETS), read, { concurrency: 4 })).flat();
}

function publishedStatus(dataDir: string, denied: string): PublicStatus {
  const status = unless(["EACCES"], () => readPublicStatus(dataDir));
  if (status) return status;
  throw new CordwoodError(`this user lacks permission to read ${denied}`, {
    advice: "Run as root, or as that folder's owner.",
  });
}

/**
 * This host's health, from its own records, because a host may not read its bucket. A directory store's ledger adds the
 * alerts that need history.
 */
export async function hostHealth(context: Context): Promise<Health> {
  const { host: name, dataDir, archive, settings } = context;
  const denied = deniedFolderIn(dataDir);
  const published = denied === undefined ? undefined : publishedStatus(dataDir, denied);
  const record = published ?? (await readHostRecord(context));
  const disks = measureDisks(record?.mountPoints ?? mountPointsOf([dataDir]));
  const spool = published?.spool ?? measureBacklog(context, Date.now());
  const labels = mergeLabels(settings.labels);
  const host = {
    ...newHost(name),
    labels,
    seenMs: record?.atMs ?? 0,
    isShutDown: record?.isShutdown ?? false,
    spool,
    disks,
  };
  const before = record?.conditions ?? [];
  const isMeasuredAnew = ({ rule }: AlertCondition): boolean => rule === "disk-filling" || rule === "shipping-stalled";
  const current = [
    ...before.filter((each) => !isMeasuredAnew(each)),
    ...capacityConditions(host, before, thresholdsOf(settings.alert_rules)),
  ];
  const found = current.map((condition) => ({ ...condition, host: name }));
  if (capabilitiesOf(archive).usesNetwork) return healthOf(context, [host], EMPTY_LEDGER, found);
  const store = await context.openStore();
  const ledger = await readLedger(store);
  // This host's runs check the rules on content, whichever host's lines they are about.
  const isOwn = (alert: Alert): boolean =>
    contentRuleOf(alert) !== undefined || (alert.host === name && !isMeasuredAnew(alert));
  return healthOf(context, [host], { ...ledger, alerts: ledger.alerts.filter(isOwn) }, [
    ...found,
    ...(await failingTargets(store)),
  ]);
}

/** Without `onUnread`, a state document that cannot be read makes the call fail. */
export async function fleetHealth(context: Context, store: Store, onUnread: OnUnread = rethrow): Promise<Health> {
  const read = await pMap(
    listHosts(store),
    async ({ segment }): Promise<Array<[string, Host]>> => {
      const [host, error] = await resultOrError(readHost(store, segment));
      if (error) onUnread(error, "hosts");
      return host ? [[segment, { ...host, trends: [] }]] : [];
    },
    { concurrency: 32 },
  );
  const hosts = await withUnreadReports(store, new Map(read.flat()), thresholdsOf(context.settings.alert_rules));
  hosts.sort((a, b) => compareText(a.name, b.name));
  const found = [...hosts.flatMap(({ conditions }) => conditions), ...(await failingTargets(store, onUnread))];
  const [ledger = EMPTY_LEDGER, error] = await resultOrError(readLedger(store));
  if (error) onUnread(error, "alerts");
  return healthOf(context, hosts, ledger, found);
}

export async function storageOf(store: Store): Promise<Count> {
  const counted = await lastCount(store);
  return counted && counted.archives > MOST_LISTED ? counted : countArchives(store);
}
