/** Compares the archives with what the notary's statements say of them. It needs no catalog, so a rebuild hides nothing. */
import pMap from "p-map";
import { groupBy } from "../../base/group-by.ts";
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import { listRecords, type RecordName } from "../../storage/catalog/expiry-records.ts";
import { nameFilter } from "../../storage/catalog/names.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { daysOf } from "../../storage/catalog/time-range.ts";
import { statementKey } from "../../storage/notary/keys.ts";
import type { NotaryStatement } from "../../storage/notary/statement.ts";
import { hashStored } from "../../storage/notary/stored-hash.ts";
import type { Store } from "../../storage/store/store.ts";
import type { ChainMember } from "./chains.ts";
import { type FindingSubject, finding, type VerifyFinding } from "./finding.ts";
import { isSealedAgainSince } from "./replaced.ts";

interface ArchiveClaim {
  readonly sha256: string;
  /** The first statement that makes the claim. */
  readonly number: number;
  readonly madeMs: number;
  /** True if an earlier statement names another header for the same key. */
  readonly isOfReplacement?: boolean;
}

export function findingSubjectOf(key: string): FindingSubject {
  const { stream = "", host = "" } = parseArchiveKey(key) ?? {};
  return { key, stream, host };
}

/** Tests whether a filter may select an archive, by its key alone, which is all that is left of a removed archive. */
export function keyFilter(filter: Filter): (key: string) => boolean {
  const streams = nameFilter(filter.streams);
  const hosts = nameFilter(filter.hosts);
  const [firstDay, lastDay] = daysOf(filter);
  return (key) => {
    const { stream = "", host = "", day = "" } = parseArchiveKey(key) ?? {};
    return streams.mayMatch(stream) && hosts.mayMatch(host) && day >= firstDay && day <= lastDay;
  };
}

/** By key, the records of those archives that a policy has expired, or that another archive has replaced. */
export async function recordsOf(store: Store, keys: readonly string[]): Promise<Map<string, RecordName>> {
  const logs = groupBy(keys, (key) => key.replace(/\/[\d-]+(\/[^/]+)\/[^/]+$/, "$1"));
  const recorded = async (ofLog: readonly string[]): Promise<[string, RecordName][]> => {
    const { stream, host } = findingSubjectOf(ofLog[0] ?? "");
    const byName = new Map((await listRecords(store, stream, host)).map((record) => [record.name, record]));
    return ofLog.flatMap((key) => {
      const record = byName.get(parseArchiveKey(key)?.name ?? "");
      return record ? [[key, record]] : [];
    });
  };
  return new Map((await pMap(logs.values(), recorded, { concurrency: 16 })).flat());
}

async function withoutRecorded(store: Store, keys: readonly string[]): Promise<string[]> {
  const records = await recordsOf(store, keys);
  return keys.filter((key) => !records.has(key));
}

/** Judges an archive whose header or bytes are not those of the claim. */
async function differenceFinding(
  store: Store,
  key: string,
  claim: ArchiveClaim,
  differs: "header" | "bytes",
): Promise<VerifyFinding> {
  const statement = `the notary's ${statementKey(claim.number)}`;
  if (await isSealedAgainSince(store, key, claim.madeMs, claim.isOfReplacement))
    return finding(
      "replaced",
      findingSubjectOf(key),
      `it has the lines that ${statement} names, but was sealed again later`,
    );
  const detail =
    differs === "header"
      ? `its header is not the one that ${statement} names`
      : `its bytes are not those that ${statement} lists`;
  return finding("altered", findingSubjectOf(key), detail);
}

export class StatedArchives {
  readonly #isWanted: (key: string) => boolean;
  /** By key, each different header that statements name, oldest first. A replaced archive has more than one. */
  readonly #headers = new Map<string, ArchiveClaim[]>();
  readonly #stored = new Map<string, ArchiveClaim>();
  /** By key, the number of the first statement that names an archive which has not been seen in the store. */
  readonly #unseen = new Map<string, number>();
  readonly #awaitedLinks = new Map<string, string>();
  readonly #unvouched = new Set<string>();
  /** By key, the newest claim that the archive's header contradicts. */
  readonly #contradicted = new Map<string, ArchiveClaim>();

  constructor(isWanted: (key: string) => boolean) {
    this.#isWanted = isWanted;
  }

  /** Statements must come oldest first, so that a later statement cannot overrule an earlier one. */
  add({ number, madeMs, heads, archives }: NotaryStatement): void {
    for (const [key, sha256] of heads) {
      const claims = this.#headers.get(key) ?? [];
      if (!this.#isWanted(key) || claims.some((claim) => claim.sha256 === sha256)) continue;
      this.#headers.set(key, [...claims, { sha256, number, madeMs, isOfReplacement: claims.length > 0 }]);
      if (!this.#unseen.has(key)) this.#unseen.set(key, number);
    }
    for (const [key, sha256] of archives) {
      if (!this.#isWanted(key) || this.#stored.has(key)) continue;
      this.#stored.set(key, { sha256, number, madeMs });
      if (!this.#unseen.has(key)) this.#unseen.set(key, number);
    }
  }

  /** Notes that the store has the archive, and compares its header, which vouches for the chain behind it. */
  checkHeader(member: ChainMember): void {
    const { previous } = member.chain;
    this.#unseen.delete(member.key);
    this.#compareLink(member.key, member.headerSha256);
    if (previous) this.#compareLink(previous.key, previous.headerSha256);
    const claim = this.#headers.get(member.key)?.findLast(({ sha256 }) => sha256 !== member.headerSha256);
    if (claim) this.#contradicted.set(member.key, claim);
  }

  /** An archive and its successor each give a hash of the archive's header, in either order. */
  #compareLink(key: string, headerSha256: string | undefined): void {
    if (!headerSha256 || !this.#stored.has(key)) return;
    const other = this.#awaitedLinks.get(key);
    if (other === undefined) this.#awaitedLinks.set(key, headerSha256);
    else if (other === headerSha256) this.#awaitedLinks.delete(key);
    else this.#unvouched.add(key);
  }

  /**
   * Judges the archives whose header is not the one that a statement, or their successor, names. The chain alone cannot
   * tell an altered header from a second copy that a restored host sealed. A statement's hash of the archive's bytes
   * can.
   */
  async findRewritten(store: Store): Promise<VerifyFinding[]> {
    const check = async (key: string): Promise<VerifyFinding[]> => {
      const headerClaim = this.#contradicted.get(key);
      const claim = this.#stored.get(key);
      if (headerClaim) return [await differenceFinding(store, key, headerClaim, "header")];
      // An archive that is frozen or unreadable has been counted or reported by its own check.
      const [sha256] = await resultOrError(hashStored(store, key));
      if (!claim || !sha256 || sha256 === claim.sha256) return [];
      return [await differenceFinding(store, key, claim, "bytes")];
    };
    return (await pMap(new Set([...this.#contradicted.keys(), ...this.#unvouched]), check, { concurrency: 4 })).flat();
  }

  /** Call it once every archive has been seen. */
  async findRemoved(store: Store): Promise<VerifyFinding[]> {
    const unseen = await withoutRecorded(store, [...this.#unseen.keys()]);
    // A filter may have hidden an archive that is there, and retention may have expired one since the records were read.
    const absent = await pMap(unseen, async (key) => ((await store.head(key)) ? [] : key), { concurrency: 16 });
    return (await withoutRecorded(store, absent.flat())).map((key) => {
      const detail = `the notary's ${statementKey(this.#unseen.get(key) ?? 0)} names it, but the store does not have it`;
      return finding("missing", findingSubjectOf(key), detail);
    });
  }
}
