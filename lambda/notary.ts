import { join } from "node:path";
import { notarize } from "../core/audit/notarize.ts";
import { readCertificates } from "../core/base/net/certificates.ts";
import { logFailure, scheduleHandler } from "./shared/handlers.ts";
import { config, store } from "./shared/runtime.ts";

export const handler = scheduleHandler(async (deadlineMs) => {
  const { url, caFile, alertAfterMs } = config<{ url: string; caFile: string; alertAfterMs: number }>();
  const authority = { url, trusted: () => readCertificates(join(import.meta.dirname, caFile), "notary.ca") };
  const onUnreadable = (error: Error): void => logFailure("archive left out", error);
  const { receipt, tokens, failure } = await notarize(store, { authority, alertAfterMs, deadlineMs, onUnreadable });
  // Not thrown: the function's alarm would fire at once, and `notarize` has arranged an alert for a lasting failure.
  if (failure) logFailure("no token", failure);
  return { statement: receipt.number, sha256: receipt.sha256, tokens };
});
