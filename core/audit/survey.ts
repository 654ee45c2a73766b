/**
 * Finds the content of a new statement: the newest archive of each chain, and the hashes of archives not listed yet.
 */
import pMap from "p-map";
import type { CordwoodError } from "../base/errors.ts";
import { resultOrError } from "../storage/catalog/archive.ts";
import { selectArchives } from "../storage/catalog/select.ts";
import { type NotaryStatement, readIntactStatement } from "../storage/notary/statement.ts";
import { hashStored } from "../storage/notary/stored-hash.ts";
import { FrozenError, MissingError, type Store } from "../storage/store/store.ts";
import { isFrozenTier } from "../storage/store/tiering.ts";
import { chainMemberOf } from "../upkeep/verify/chain-gaps.ts";
import { Chains } from "../upkeep/verify/chains.ts";

const CONCURRENCY = { concurrency: 8 };

export interface SurveyOptions {
  /** No archive is read after this time. The archives that are left go into a later statement. */
  readonly deadlineMs: number;
  /** Also try the archives in a frozen tier, as some may have been restored. */
  readonly triesFrozen: boolean;
  /** Called for an archive that cannot be read. The next statement tries it again. */
  readonly onUnreadable: (error: CordwoodError) => void;
}

async function listedKeys(store: Store, statements: readonly number[]): Promise<Set<string>> {
  const keys = new Set<string>();
  const add = async (number: number): Promise<void> => {
    for (const key of (await readIntactStatement(store, number))?.archives.keys() ?? []) keys.add(key);
  };
  await pMap(statements, add, CONCURRENCY);
  return keys;
}

async function hashArchives(
  store: Store,
  keys: readonly string[],
  { deadlineMs, onUnreadable }: SurveyOptions,
): Promise<Map<string, string>> {
  const hashes = new Map<string, string>();
  const add = async (key: string, at: number): Promise<void> => {
    // The first few archives are read even after the deadline, so that a backlog always shrinks.
    if (at >= CONCURRENCY.concurrency && Date.now() >= deadlineMs) return;
    const [sha256, error] = await resultOrError(hashStored(store, key));
    if (sha256) hashes.set(key, sha256);
    else if (error && !(error instanceof FrozenError || error instanceof MissingError)) onUnreadable(error);
  };
  await pMap(keys, add, CONCURRENCY);
  return hashes;
}

/** `statements` are the numbers of the earlier statements. */
export async function surveyForStatement(
  store: Store,
  statements: readonly number[],
  options: SurveyOptions,
): Promise<Pick<NotaryStatement, "heads" | "archives">> {
  const listed = await listedKeys(store, statements);
  const chains: Chains = new Chains();
  const unlisted: string[] = [];
  for await (const archive of selectArchives(store, {})) {
    const { key, object } = archive;
    const member = chainMemberOf(archive);
    // An object without a manifest is foreign or unreadable. If a statement listed it, `verify` would report its
    // removal for ever.
    if (!object || !member) continue;
    chains.add(member);
    // A damaged archive is not listed. If it were, a good copy put back later would not match the statement's hash.
    if (!listed.has(key) && archive.state !== "damaged" && (options.triesFrozen || !isFrozenTier(object.tier)))
      unlisted.push(key);
  }
  const heads = new Map(chains.tails.flatMap(({ key, headerSha256 }) => (headerSha256 ? [[key, headerSha256]] : [])));
  // Newest first, so that a backlog does not delay today's archives.
  return { heads, archives: await hashArchives(store, unlisted.reverse(), options) };
}
