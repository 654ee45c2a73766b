/**
 * A verify of a whole store that also rechecks the findings on record, by reading again whatever they are about. A
 * finding is closed only if this verify could have seen the problem and did not, or if the archive was removed
 * legitimately.
 */
import { isEncryptedKey, parseArchiveKey } from "../../storage/archive/keys.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { NOTARY } from "../../storage/notary/keys.ts";
import type { Store } from "../../storage/store/store.ts";
import { messageOf } from "./finding.ts";
import { type Means, type OpenFinding, readLastVerify, updateLastVerify, type VerifySummary } from "./last-verify.ts";
import { recordsOf } from "./stated-archives.ts";
import { type VerifyOptions, type VerifyTotals, verify } from "./verify.ts";

export interface FollowUp {
  /** What this verify found by itself. */
  readonly totals: VerifyTotals;
  /** The totals together with the earlier findings that are still open. */
  readonly summary: VerifySummary;
  /** Records the summary, with any finding that another verify has recorded meanwhile. */
  record(): Promise<VerifySummary>;
}

export const UNCONFIRMED_ADVICE =
  "An earlier finding stays until a verify with the same identity and notary settings reads that archive and finds it sound. To accept a loss, remove state/last-verify.json.";

/** Which of the `Means` a verify had when it checked a key. */
function meansFor(key: string, { notary }: VerifyOptions, wasDecrypted: boolean): Means[] {
  if (!key.startsWith(NOTARY)) return wasDecrypted ? ["identity"] : [];
  return [...(notary?.trusted ? (["authority"] as const) : []), ...(notary?.receipt ? (["receipt"] as const) : [])];
}

export async function verifyAndFollowUp(store: Store, options: VerifyOptions): Promise<FollowUp> {
  // A record that cannot be read does not stop the check. Recording replaces it if it is damaged, and fails otherwise.
  const earlier = (await resultOrError(readLastVerify(store)))[0]?.findings ?? [];
  const suspects = new Set(earlier.map(({ key }) => key));
  const read = new Set<string>();
  const decrypted = new Set<string>();
  const replaced = new Set<string>();
  const problems = new Map<string, Pick<OpenFinding, "message" | "advice">>();
  const totals = await verify(
    store,
    {},
    {
      ...options,
      alwaysRead: suspects,
      onRead(key, isNotDecrypted) {
        if (suspects.has(key)) read.add(key);
        if (isEncryptedKey(key) && options.identities?.length && !isNotDecrypted) decrypted.add(key);
      },
      onFinding(found) {
        const { isProblem, kind, key, advice } = found;
        if (isProblem) problems.set(key, { message: messageOf(found), advice });
        if (kind === "replaced") replaced.add(key);
        options.onFinding?.(found);
      },
    },
  );
  const atMs = Date.now();
  const gone = await recordsOf(store, [...suspects].filter(parseArchiveKey));
  const isClosed = ({ key, needs }: OpenFinding): boolean => {
    if (!suspects.has(key)) return false;
    if (gone.has(key) || replaced.has(key)) return true;
    const means = [...meansFor(key, options, decrypted.has(key)), options.readShare === 1 && "full-read"];
    // Whatever is not an archive is checked by every verify, and may be removed or rebuilt.
    return (read.has(key) || !parseArchiveKey(key)) && needs.every((need) => means.includes(need));
  };
  const summaryWith = (recorded: readonly OpenFinding[]): VerifySummary => {
    const open = new Map(recorded.filter((each) => !isClosed(each)).map((each) => [each.key, each]));
    for (const [key, problem] of problems) {
      const needs = new Set([...(open.get(key)?.needs ?? []), ...meansFor(key, options, decrypted.has(key))]);
      open.set(key, { ...problem, key, foundAtMs: atMs, needs: [...needs] });
    }
    return { atMs, archives: totals.archives, read: totals.read, problems: open.size, findings: [...open.values()] };
  };
  return { totals, summary: summaryWith(earlier), record: () => updateLastVerify(store, summaryWith) };
}
