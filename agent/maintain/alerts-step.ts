/** Reads reports, checks for silent hosts and sends alerts, as the report, watchdog and notify Lambdas do. */

import type { CordwoodError } from "../../core/base/errors.ts";
import { dispatch } from "../../core/monitoring/alerts/dispatch.ts";
import { readAlerts } from "../../core/monitoring/alerts/ledger.ts";
import { recheckArchives } from "../../core/monitoring/alerts/rules/archives.ts";
import { noteRemovals } from "../../core/monitoring/alerts/rules/removals.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import { isManagedByStack } from "../../core/monitoring/fleet/managed-by-stack.ts";
import { readReports } from "../../core/monitoring/fleet/read-reports.ts";
import { checkSilence } from "../../core/monitoring/fleet/silence.ts";
import { isDirect, metricSenderOf, secretLookupOf, warnOfUndelivered } from "../report/targets.ts";
import type { Context } from "../system/context.ts";
import { markAlertsIdle } from "./alerts-idle.ts";
import type { MaintainOptions } from "./options.ts";

/**
 * False when something failed, which has been printed. A target that is down fails `maintain`, but not a routine `run`.
 */
export async function alertsStep(context: Context, { isExplicit }: MaintainOptions): Promise<boolean> {
  const { alerts: targets = [], alert_rules } = context.settings;
  const store = await context.openStore();
  const limits = thresholdsOf(alert_rules);
  if (await isManagedByStack(store)) return true;
  const warn = (error: CordwoodError): void => context.reporter.warn(`${error.message}; it was removed`);

  // Each host sends its own metrics to a direct target.
  const onReports = await metricSenderOf(
    context,
    targets.filter((target) => !isDirect(context, target)),
  );
  const unread = await readReports(store, { limits, onReports, onUnreadable: warn });
  const silence = await checkSilence(store, limits, false);
  const known = await readAlerts(store);
  if (isExplicit) await noteRemovals(store, known);
  await recheckArchives(store, known);
  const options = { ...secretLookupOf(context), targets, limits, skipsBackoff: isExplicit };
  const { alerts, deliveries, damaged } = await dispatch(store, options);

  const failures = [...unread, ...silence.failures];
  for (const error of failures) context.reporter.error(error);
  damaged.forEach(warn);
  warnOfUndelivered(
    context.reporter,
    deliveries.filter(({ hasJustFailed }) => hasJustFailed || isExplicit),
  );
  const nowMs = Date.now();
  const open = alerts.filter(({ resolvedMs }) => resolvedMs === undefined);
  const dueTimes = [
    ...deliveries.flatMap(({ isBehind, failure }) => (isBehind ? (failure?.retryMs ?? nowMs) : [])),
    ...open.flatMap(({ notBeforeMs = 0 }) => (notBeforeMs > nowMs ? notBeforeMs : [])),
    ...open.flatMap(({ silencedUntilMs = 0 }) => (silencedUntilMs > nowMs ? silencedUntilMs : [])),
    ...open.flatMap(({ lapsesMs }) => lapsesMs ?? []),
    ...(open.length > 0 && limits.remind_every > 0 ? [nowMs + limits.remind_every / 4] : []),
  ];
  markAlertsIdle(
    context,
    dueTimes.reduce((a, b) => Math.min(a, b), silence.nextMs),
  );
  return !isExplicit || (failures.length === 0 && !deliveries.some(({ failure }) => failure));
}
