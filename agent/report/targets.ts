/** Helpers for the commands that send alerts and metrics. */

import type { Delivery } from "../../core/monitoring/alerts/deliver.ts";
import type { SecretLookup } from "../../core/monitoring/alerts/send/secrets.ts";
import type { MetricSender } from "../../core/monitoring/metrics/riemann.ts";
import { type Target, takesMetrics } from "../../core/settings/alerts.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { Context } from "../system/context.ts";
import type { Reporter } from "../system/reporter.ts";

export function secretLookupOf({ settings, settingsPath }: Context): SecretLookup {
  return { region: settings.s3?.region, pathOf: settingsPath };
}

/**
 * True if this host sends its alerts to the target itself. A thousand hosts that each did so would flood the target, so
 * where a maintainer sends the alerts, the user must ask for it with `direct`.
 */
export function isDirect({ archive }: Context, { direct }: Target): boolean {
  return direct ?? capabilitiesOf(archive).isMaintainedByRuns;
}

/** Undefined if none of the targets takes metrics. A target that fails is a warning. */
export async function metricSenderOf(context: Context, targets: readonly Target[]): Promise<MetricSender | undefined> {
  if (!targets.some(takesMetrics)) return undefined;
  const { riemannMetricSender } = await import("../../core/monitoring/metrics/riemann.ts");
  const advice = 'These metrics are not sent again. Check the target with "cordwood alert test".';
  return riemannMetricSender(targets.filter(takesMetrics), secretLookupOf(context), (target, reason) =>
    context.reporter.warn(`cannot send metrics to ${target}: ${reason}`, advice),
  );
}

export function warnOfUndelivered(reporter: Reporter, deliveries: readonly Delivery[]): void {
  for (const { target, failure } of deliveries) {
    const advice = 'The alert is kept for a later try. Check the target with "cordwood alert test".';
    if (failure) reporter.warn(`cannot deliver an alert to ${target}: ${failure.reason}`, advice);
  }
}
