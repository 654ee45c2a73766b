/** Checks the notary's statements themselves: their tokens, and the link from each statement to the one before. */
import { pMapIterable } from "p-map";
import { type CordwoodError, DamagedError } from "../../base/errors.ts";
import { DAY_MS, formatDuration, plural } from "../../base/units.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { listNotary, NOTARY, type NotaryListing, statementKey, tokenKey } from "../../storage/notary/keys.ts";
import { type NotaryReceipt, readListed, readStatement, type StoredStatement } from "../../storage/notary/statement.ts";
import type { Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "./finding.ts";
import { StatedArchives } from "./stated-archives.ts";

/** A token that is later than this after its statement, or a newest statement that is older, gets a note. */
const LATE_MS = 2 * DAY_MS;

export interface NotaryOptions {
  /** The authority's trusted certificates, in PEM. Undefined when the settings have no notary. */
  readonly trusted?: readonly string[] | undefined;
  readonly receipt?: NotaryReceipt | undefined;
}

export interface StatementsResult {
  readonly findings: readonly VerifyFinding[];
  readonly stated: StatedArchives;
  /** The time of each token that passed its checks, oldest statement first. */
  readonly tokenTimes: readonly number[];
}

interface Checked {
  readonly number: number;
  readonly statement?: StoredStatement;
  readonly tokenMs?: number;
  readonly problem?: VerifyFinding;
}

const about = (kind: VerifyFinding["kind"], key: string, detail: string, advice?: string): VerifyFinding =>
  finding(kind, { key, stream: "", host: "" }, detail, advice);

function readProblem(kind: VerifyFinding["kind"], key: string, error: CordwoodError): VerifyFinding {
  return about(error instanceof DamagedError ? kind : "unreadable", key, error.message, error.advice);
}

async function checkStoredToken(
  store: Store,
  { number, sha256 }: StoredStatement,
  { trusted }: NotaryOptions,
): Promise<number> {
  const { checkToken } = await import("../../storage/notary/token.ts");
  return checkToken(await readListed(store, tokenKey(number)), { sha256, trusted });
}

async function checkOne(store: Store, number: number, hasToken: boolean, options: NotaryOptions): Promise<Checked> {
  const [statement, error] = await resultOrError(readStatement(store, number));
  if (error) return { number, problem: readProblem("bad-statement", statementKey(number), error) };
  if (!hasToken) return { number, statement };
  const [tokenMs, tokenError] = await resultOrError(checkStoredToken(store, statement, options));
  if (tokenError) return { number, statement, problem: readProblem("bad-token", tokenKey(number), tokenError) };
  return { number, statement, tokenMs };
}

/**
 * Statements are numbered without gaps, and get their tokens oldest first. So a gap in the statements' or the tokens'
 * numbers shows a removal.
 */
function removalFindings({ statements, tokens }: NotaryListing, receipt: NotaryReceipt | undefined): VerifyFinding[] {
  const lastToken = Math.max(tokens.at(-1) ?? 0, receipt?.hasToken ? receipt.number : 0);
  const next = Math.max(statements.at(-1) ?? 0, lastToken, receipt?.number ?? 0) + 1;
  const removed = [...statements, next].flatMap((number, at) => {
    const first = (statements[at - 1] ?? 0) + 1;
    const more = number - first > 1 ? `, with the ${plural(number - first - 1, "statement")} after it` : "";
    return number > first ? about("bad-statement", statementKey(first), `the statement was removed${more}`) : [];
  });
  const withToken = new Set(tokens);
  const withoutToken = statements.filter((number) => !withToken.has(number));
  const waiting = withoutToken.filter((number) => number > lastToken);
  const lost = withoutToken.filter((number) => number <= lastToken);
  const notYet = `the authority has given no token yet for the newest ${plural(waiting.length, "statement")}`;
  return [
    ...removed,
    ...lost.map((number) => about("bad-token", tokenKey(number), "the token was removed")),
    ...waiting.slice(0, 1).map((number) => about("unstamped", statementKey(number), notYet)),
  ];
}

function linkFindings(
  statement: StoredStatement,
  before: StoredStatement | undefined,
  receipt?: NotaryReceipt,
): VerifyFinding[] {
  const { number, previous, sha256 } = statement;
  const changed = (which: number, witness: string): VerifyFinding[] => [
    about("bad-statement", statementKey(which), `it is not the statement that ${witness}`),
  ];
  return [
    ...(before?.number === number - 1 && before.sha256 !== previous ? changed(number - 1, "the next one names") : []),
    ...(receipt?.number === number && receipt.sha256 !== sha256 ? changed(number, "this machine recorded") : []),
  ];
}

function settingFindings(newest: StoredStatement | undefined, { trusted }: NotaryOptions): VerifyFinding[] {
  if (!trusted) return newest ? [about("unchecked-authority", NOTARY, "nothing says who may sign the tokens")] : [];
  if (!newest) return [about("unstamped", NOTARY, "the store has no statement")];
  const ageMs = Date.now() - newest.madeMs;
  const detail = `the newest statement is ${formatDuration(ageMs)} old`;
  return ageMs > LATE_MS ? [about("unstamped", statementKey(newest.number), detail)] : [];
}

/** `isWanted` selects the archives for which the result's `stated` keeps what the statements say. */
export async function checkStatements(
  store: Store,
  isWanted: (key: string) => boolean,
  options: NotaryOptions,
): Promise<StatementsResult> {
  const listing = await listNotary(store);
  const findings = removalFindings(listing, options.receipt);
  const stated = new StatedArchives(isWanted);
  const tokens = new Set(listing.tokens);
  const tokenTimes: number[] = [];
  const check = (number: number): Promise<Checked> => checkOne(store, number, tokens.has(number), options);
  let newest: StoredStatement | undefined;
  for await (const { number, statement, tokenMs, problem } of pMapIterable(listing.statements, check, {
    concurrency: 4,
  })) {
    if (problem) findings.push(problem);
    if (!statement) continue;
    findings.push(...linkFindings(statement, newest, options.receipt));
    stated.add(statement);
    newest = statement;
    if (tokenMs === undefined) continue;
    tokenTimes.push(tokenMs);
    const delayMs = tokenMs - statement.madeMs;
    const detail = `the token is dated ${formatDuration(delayMs)} after its statement`;
    if (delayMs > LATE_MS) findings.push(about("late-token", tokenKey(number), detail));
  }
  return { findings: [...findings, ...settingFindings(newest, options)], stated, tokenTimes };
}
