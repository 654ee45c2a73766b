/**
 * The notary's job: write the day's statement, then get a timestamp token for each statement that lacks one. Calls may
 * repeat and overlap.
 */

import type { CordwoodError } from "../base/errors.ts";
import { sha256 } from "../base/sha256.ts";
import { postNote } from "../monitoring/alerts/inbox.ts";
import { resultOrError } from "../storage/catalog/archive.ts";
import { dayOf } from "../storage/catalog/time-range.ts";
import { type Authority, requestToken } from "../storage/notary/authority.ts";
import { listNotary, type NotaryListing, statementKey, tokenKey } from "../storage/notary/keys.ts";
import { encodeStatement, type NotaryReceipt, readIntactStatement, readListed } from "../storage/notary/statement.ts";
import type { Store } from "../storage/store/store.ts";
import { type SurveyOptions, surveyForStatement } from "./survey.ts";

const ALERT_SCOPE = "notary";

export interface NotarizeOptions extends Omit<SurveyOptions, "triesFrozen"> {
  readonly authority: Authority;
  /** How long a statement may wait for its token before that is an alert. */
  readonly alertAfterMs: number;
  /** Write a statement even if today has one, and replace tokens that were removed. */
  readonly isForced?: boolean | undefined;
  /** The receipt that the previous call of `notarize` returned. */
  readonly receipt?: NotaryReceipt | undefined;
}

export interface NotarizeResult {
  readonly receipt: NotaryReceipt;
  /** False while the store has no archives. The first archives then get a statement at once. */
  readonly hasArchives: boolean;
  /** How many tokens this call stored. */
  readonly tokens: number;
  /** Why a statement still has no token. */
  readonly failure?: CordwoodError | undefined;
}

/** Writes a statement if one is due. Gives the newest statement that is known. */
async function writeStatement(
  store: Store,
  { statements }: NotaryListing,
  { receipt, deadlineMs, onUnreadable, isForced = false }: NotarizeOptions,
): Promise<Omit<NotaryReceipt, "hasToken"> & { hasArchives: boolean }> {
  const digestOf = async (number: number): Promise<string> => sha256(await readListed(store, statementKey(number)));
  const lastListed = statements.at(-1) ?? 0;
  const stored = lastListed > 0 ? await readIntactStatement(store, lastListed) : undefined;
  // If the store's newest statement was removed or changed, the new statement still links to the one in the receipt.
  // That keeps the tampering visible to `verify`.
  const fromStore = lastListed > (receipt?.number ?? 0);
  const last = fromStore ? { number: lastListed, sha256: stored?.sha256 ?? (await digestOf(lastListed)) } : receipt;
  const isTodays = !isForced && stored && dayOf(stored.madeMs) === dayOf(Date.now());
  if (last && isTodays && stored.heads.size > 0) return { ...last, hasArchives: true };

  const found = await surveyForStatement(store, statements, { deadlineMs, onUnreadable, triesFrozen: isForced });
  const hasArchives = found.heads.size > 0;
  if (last && isTodays && !hasArchives) return { ...last, hasArchives };
  const number = (last?.number ?? 0) + 1;
  const bytes = encodeStatement({ number, madeMs: Date.now(), previous: last?.sha256, ...found });
  // If another maintainer wrote a statement with this number first, that statement is kept.
  const isOurs = await store.put(statementKey(number), bytes, { ifAbsent: true });
  return { number, sha256: isOurs ? sha256(bytes) : await digestOf(number), hasArchives };
}

async function raiseAlert(store: Store, number: number, failure: CordwoodError, afterMs: number): Promise<void> {
  const nowMs = Date.now();
  const sinceMs = Math.min((await readIntactStatement(store, number))?.madeMs ?? nowMs, nowMs);
  await postNote(store, {
    scope: ALERT_SCOPE,
    order: nowMs,
    conditions: [{ rule: "notary-failing", subject: "", detail: failure.message, notBeforeMs: sinceMs + afterMs }],
  });
}

/**
 * Requests tokens for the oldest statement first, and stops at the first failure. Tokens therefore never have gaps, and
 * `verify` can take a gap to mean that a token was removed.
 */
async function requestMissingTokens(
  store: Store,
  { statements, tokens }: NotaryListing,
  { authority, alertAfterMs, isForced }: NotarizeOptions,
): Promise<Pick<NotarizeResult, "tokens" | "failure">> {
  const waiting = statements.filter((number) => (isForced ? !tokens.includes(number) : number > (tokens.at(-1) ?? 0)));
  for (const [done, number] of waiting.entries()) {
    const digest = sha256(await readListed(store, statementKey(number)));
    const [token, failure] = await resultOrError(requestToken(authority, digest));
    if (failure) {
      await raiseAlert(store, number, failure, alertAfterMs);
      return { tokens: done, failure };
    }
    await store.put(tokenKey(number), token, { ifAbsent: true });
  }
  if (waiting.length > 0) await postNote(store, { scope: ALERT_SCOPE, order: Date.now(), conditions: [] });
  return { tokens: waiting.length };
}

/** Throws when the store fails. A failure of the authority is part of the result. */
export async function notarize(store: Store, options: NotarizeOptions): Promise<NotarizeResult> {
  const { hasArchives, ...newest } = await writeStatement(store, await listNotary(store), options);
  const { tokens, failure } = await requestMissingTokens(store, await listNotary(store), options);
  return { receipt: { ...newest, hasToken: !failure }, hasArchives, tokens, failure };
}
