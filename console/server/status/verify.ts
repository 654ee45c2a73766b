/** "Verify now": a check of sizes and chains, which also reads the archives that had a problem. */
import { storesOf } from "../../../core/storage/store/several.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import { UNCONFIRMED_ADVICE, verifyAndFollowUp } from "../../../core/upkeep/verify/follow-up.ts";
import type { VerifySummary } from "../../../core/upkeep/verify/last-verify.ts";
import type { Verification } from "../api.ts";
import type { RequestJob } from "../job.ts";

const MAX_SHOWN_FINDINGS = 20;

export function verificationOf({ findings, ...counts }: VerifySummary): Verification {
  const shown = findings.slice(0, MAX_SHOWN_FINDINGS).map(({ message, advice, foundAtMs }) => ({
    message,
    advice: foundAtMs === counts.atMs ? advice : `${advice} ${UNCONFIRMED_ADVICE}`,
    foundAtMs,
  }));
  return { ...counts, findings: shown };
}

async function verifyStore({ allowsChanges, identities }: RequestJob, store: Store): Promise<Verification> {
  const { summary, record } = await verifyAndFollowUp(store, { readShare: 0, identities });
  // The record is for the whole store, so a check of some streams does not replace it.
  const isRecorded = allowsChanges && !store.showsStream && summary.archives > 0;
  return verificationOf(isRecorded ? await record() : summary);
}

export async function verifyNow(job: RequestJob): Promise<Verification> {
  const each = await Promise.all(storesOf(job.stores).map((store) => verifyStore(job, store)));
  return each.reduce((a, b) => ({
    atMs: Math.max(a.atMs, b.atMs),
    archives: a.archives + b.archives,
    read: a.read + b.read,
    problems: a.problems + b.problems,
    findings: [...a.findings, ...b.findings],
  }));
}
