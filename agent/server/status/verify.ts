/** "Verify now": a check of sizes and chains. */
import { storesOf } from "../../../core/store/several.ts";
import type { Store } from "../../../core/store/store.ts";
import { recordVerify, summaryRecorder } from "../../../core/verify/last-verify.ts";
import { verify } from "../../../core/verify/verify.ts";
import type { Verification } from "../api.ts";
import type { Job } from "../job.ts";

async function verifyStore(store: Store, allowsChanges: boolean): Promise<Verification> {
  const recorder = summaryRecorder();
  const summary = recorder.summaryOf(await verify(store, {}, { readShare: 0, onFinding: recorder.onFinding }));
  if (allowsChanges && summary.archives > 0) await recordVerify(store, summary);
  return summary;
}

export async function verifyNow({ stores, allowsChanges }: Job): Promise<Verification> {
  const each = await Promise.all(storesOf(stores).map((store) => verifyStore(store, allowsChanges)));
  return each.reduce((a, b) => ({
    atMs: Math.max(a.atMs, b.atMs),
    archives: a.archives + b.archives,
    read: a.read + b.read,
    problems: a.problems + b.problems,
    findings: [...a.findings, ...b.findings],
  }));
}
