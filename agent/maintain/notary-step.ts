import { notarize } from "../../core/audit/notarize.ts";
import { readCertificates } from "../../core/base/net/certificates.ts";
import { DAY_MS, MINUTE_MS } from "../../core/base/units.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { NotarySettings } from "../../core/settings/notary.ts";
import { resultOrError } from "../../core/storage/catalog/archive.ts";
import { AuthorityDownError } from "../../core/storage/notary/authority.ts";
import { statementKey } from "../../core/storage/notary/keys.ts";
import type { Context } from "../system/context.ts";
import { readNotaryReceipt, saveNotaryMemo } from "./notary-memo.ts";
import type { MaintainOptions } from "./options.ts";

const RETRY_MS = 15 * MINUTE_MS;

/**
 * How long the notary may spend on hashing new archives. A long `run` would delay the next rotation, and a long
 * `maintain` the next alert.
 */
function readingTimeMs({ isExplicit, notarize: isForced }: MaintainOptions): number {
  return isForced ? Infinity : (isExplicit ? 10 : 1) * MINUTE_MS;
}

/**
 * False when `maintain` must fail, for a reason that has been printed. An authority that is down is only a warning,
 * unless a token was asked for with --notarize. No fault of the authority fails a routine `run`.
 */
export async function notaryStep(
  context: Context,
  { url, ca }: NotarySettings,
  options: MaintainOptions,
): Promise<boolean> {
  const { reporter, settings } = context;
  const startedMs = Date.now();
  const job = notarize(await context.openStore(), {
    authority: { url, trusted: () => readCertificates(context.settingsPath(ca), "notary.ca") },
    alertAfterMs: thresholdsOf(settings.alert_rules).notary_after,
    deadlineMs: startedMs + readingTimeMs(options),
    onUnreadable: ({ message, advice }) => reporter.warn(`${message}; the statement leaves it out`, advice),
    isForced: options.notarize,
    receipt: readNotaryReceipt(context),
  });
  // An archive or a statement that cannot be read must not keep the later steps from sending alerts.
  const [result, error] = await resultOrError(job);
  if (error) {
    reporter.error(error);
    return false;
  }
  const { receipt, hasArchives, tokens, failure } = result;
  const tomorrowMs = (Math.floor(startedMs / DAY_MS) + 1) * DAY_MS;
  await saveNotaryMemo(context, receipt, failure ? startedMs + RETRY_MS : hasArchives ? tomorrowMs : startedMs);
  if (!failure) {
    if (tokens > 0 && options.isExplicit) reporter.info(`Got a timestamp for ${statementKey(receipt.number)}.`);
    return true;
  }
  const isError = options.notarize || (options.isExplicit && !(failure instanceof AuthorityDownError));
  if (isError) reporter.error(failure);
  else reporter.warn(failure.message, failure.advice);
  return !isError;
}
