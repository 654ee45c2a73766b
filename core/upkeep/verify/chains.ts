/** Joins one host's archives of one stream by their links. Of a joined archive, only its number stays in memory. */

import type { Manifest } from "../../storage/archive/format.ts";
import { isEncryptedKey } from "../../storage/archive/keys.ts";
import type { FindingSubject } from "./finding.ts";

export interface Link extends FindingSubject, Pick<Manifest, "chain" | "sealedAt" | "timeZone" | "timeFormat"> {}

export interface ChainMember extends Link, Pick<Manifest, "part" | "lastPart" | "replaces"> {
  readonly headerSha256: string | undefined;
}

/** Two neighbours in a chain, where the header of `earlier` is not the one whose hash `later` holds. */
export interface Mismatch {
  readonly earlier: ChainMember;
  readonly later: Link;
}

/**
 * Compares `earlier` with what `later` says came before it. A rebuilt host seals some logs a second time, and the store
 * keeps the first copy. That copy has another place in another chain, and its key still vouches for its content.
 * An encrypted archive has no second copy with the same key, so it is compared wherever it claims to stand.
 */
export function findMismatch(earlier: ChainMember, later: Link): Mismatch | undefined {
  const isNeighbour = earlier.chain.id === later.chain.id && earlier.chain.sequence === later.chain.sequence - 1;
  return (isNeighbour || isEncryptedKey(earlier.key)) && earlier.headerSha256 !== later.chain.previous?.headerSha256
    ? { earlier, later }
    : undefined;
}

export class Chains {
  /** By key: the archives whose successor has not been seen. */
  readonly #tails = new Map<string, ChainMember>();
  /**
   * By their predecessor's key: the archives whose predecessor has not been seen. In a fork, several share a
   * predecessor.
   */
  readonly #heads = new Map<string, ChainMember[]>();
  /** By chain id: the archive with the lowest sequence number so far. */
  readonly #firsts = new Map<string, ChainMember>();
  /** By chain id: the sequence numbers that have been seen. */
  readonly #sequences = new Map<string, Set<number>>();
  /** By chain id and sequence number: an archive whose place in the chain another archive also has. */
  readonly #duplicates = new Map<string, ChainMember>();
  /** By the key that each replaces: the archives whose lines had another key before. */
  readonly replacements = new Map<string, ChainMember>();

  /** Archives may come in any order. */
  add(member: ChainMember): Mismatch[] {
    const { key, chain, replaces } = member;
    if (replaces && replaces !== key) this.replacements.set(replaces, member);
    const sequences = this.#sequences.get(chain.id) ?? new Set();
    if (sequences.has(chain.sequence)) this.#duplicates.set(`${chain.id} ${chain.sequence}`, member);
    this.#sequences.set(chain.id, sequences.add(chain.sequence));
    const successors = this.#heads.get(key) ?? [];
    const mismatches = successors.map((later) => findMismatch(member, later));
    if (!this.#heads.delete(key)) this.#tails.set(key, member);
    if (chain.previous) {
      const earlier = this.#tails.get(chain.previous.key);
      if (earlier) mismatches.push(findMismatch(earlier, member));
      else this.#heads.set(chain.previous.key, [...(this.#heads.get(chain.previous.key) ?? []), member]);
      this.#tails.delete(chain.previous.key);
    }
    if (chain.sequence < (this.#firsts.get(chain.id)?.chain.sequence ?? Infinity)) this.#firsts.set(chain.id, member);
    return mismatches.filter((found) => found !== undefined);
  }

  /** For each fork, the first archive of one of its branches. */
  get forks(): ChainMember[] {
    return [...this.#duplicates.values()].filter(
      ({ chain }) => !this.#duplicates.has(`${chain.id} ${chain.sequence - 1}`),
    );
  }

  get heads(): ChainMember[] {
    return [...this.#heads.values()].flat();
  }

  get tails(): ChainMember[] {
    return [...this.#tails.values()];
  }

  /** The first archive of each chain, oldest chain first. */
  get firsts(): ChainMember[] {
    return [...this.#firsts.values()].sort((a, b) => Date.parse(a.sealedAt) - Date.parse(b.sealedAt));
  }
}
