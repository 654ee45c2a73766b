import fs from "node:fs";
import { unlessMissing } from "../core/base/errors.ts";
import { checkContent } from "../core/monitoring/alerts/content/check.ts";
import { forgetOtherRules } from "../core/monitoring/alerts/content/remove.ts";
import type { RuleSet } from "../core/monitoring/alerts/content/rule.ts";
import { wakeNotifier } from "../core/monitoring/alerts/inbox.ts";
import { RULES_FILE } from "../core/monitoring/alerts/keys.ts";
import { isOpen, readAlerts } from "../core/monitoring/alerts/ledger.ts";
import { recheckArchives } from "../core/monitoring/alerts/rules/archives.ts";
import { readReports } from "../core/monitoring/fleet/read-reports.ts";
import { hostFinder } from "../core/monitoring/fleet/shipping.ts";
import { checkSilence } from "../core/monitoring/fleet/silence.ts";
import { advanceCensus } from "../core/monitoring/metrics/census.ts";
import { measureStorage } from "../core/monitoring/metrics/measurements.ts";
import { resultOrError } from "../core/storage/catalog/archive.ts";
import { recordParsers, STACK_OWNER } from "../core/storage/catalog/parsers.ts";
import { PARSERS_FILE } from "../core/storage/catalog/parsers-key.ts";
import { logFailure, scheduleHandler } from "./shared/handlers.ts";
import { loadIdentities } from "./shared/identities.ts";
import { emitMetrics, hasContentRules, limits, reportReadOptions } from "./shared/monitoring.ts";
import { logger, store } from "./shared/runtime.ts";

const ruleSet: RuleSet = hasContentRules
  ? JSON.parse(fs.readFileSync(new URL(RULES_FILE, import.meta.url), "utf8"))
  : { rules: [], targetNames: [], templateScope: {} };

const parsersFile = unlessMissing(() => fs.readFileSync(new URL(PARSERS_FILE, import.meta.url), "utf8"));

/** A secret that cannot be read holds up the rules on content, and none of the other checks. */
async function checkRules(deadlineMs: number): Promise<readonly Error[]> {
  const [identities, error] = await resultOrError(loadIdentities());
  if (error) return [error];
  const onWarning = (message: string, advice?: string): void => logger.warn(message, { advice });
  return (
    await checkContent(store, ruleSet, { identities, findHosts: hostFinder(store, limits), deadlineMs, onWarning })
  ).failures;
}

export const handler = scheduleHandler(async (deadlineMs) => {
  // Reports whose events were lost are read first, or their hosts would look silent. This gets half of the time at most.
  const reportFailures = await readReports(store, reportReadOptions((Date.now() + deadlineMs) / 2));
  const silence = await checkSilence(store, limits, true);
  const alerts = await readAlerts(store);
  await recheckArchives(store, alerts);
  await forgetOtherRules(
    store,
    ruleSet.rules.map(({ name }) => name),
    alerts,
  );
  // Wakes the notify function, because no event tells it when a retry, a reminder or a delayed message is due.
  await wakeNotifier(store, Date.now());
  const [, parsersFailure] = await resultOrError(
    recordParsers(store, STACK_OWNER, JSON.parse(parsersFile ?? "[]"), true),
  );
  // The rules leave a tenth of the time for counting the archives, which shows that the stack is at work.
  const contentFailures = await checkRules(deadlineMs - (deadlineMs - Date.now()) / 10);

  const atMs = Date.now();
  const count = await advanceCensus(store, deadlineMs);
  const open = alerts.filter((alert) => isOpen(alert, atMs)).length;
  await emitMetrics([
    { event: "alerts", atMs, values: { OpenAlerts: open } },
    ...(count ? measureStorage(count, atMs) : []),
  ]);
  const failures = [
    ...reportFailures,
    ...silence.failures,
    ...contentFailures,
    ...(parsersFailure ? [parsersFailure] : []),
  ];
  for (const error of failures) logFailure("check failed", error);
  if (failures[0]) throw failures[0];
  return { open };
});
