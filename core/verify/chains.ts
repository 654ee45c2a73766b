/** Joins one host's archives of one stream by their links. Only the ends that are still loose stay in memory. */
import type { ChainLink } from "../archive/format.ts";
import { type Finding, finding, type Subject } from "./finding.ts";

export interface Link extends Subject {
  readonly chain: ChainLink;
}

export interface Member extends Link {
  readonly headerSha256: string | undefined;
  readonly sealedAt: string;
}

/**
 * Whether `earlier` is what `later` says came before it. A rebuilt host seals some logs a second time, and the store
 * keeps the first copy. That one has another place in another chain, and its key still vouches for its content.
 */
export function jointFinding(earlier: Member, later: Link): Finding | undefined {
  const isItsPlace = earlier.chain.id === later.chain.id && earlier.chain.sequence === later.chain.sequence - 1;
  if (!isItsPlace || earlier.headerSha256 === later.chain.previous?.headerSha256) return undefined;
  return finding("altered", earlier, `its header is not the one that the next archive, ${later.key}, vouches for`);
}

export class Chains {
  /** By key: those whose successor has not been seen. */
  readonly #tails = new Map<string, Member>();
  /** By their predecessor's key: those whose predecessor has not been seen. A cloned host makes several. */
  readonly #heads = new Map<string, Member[]>();
  /** By chain id: the earliest that has been seen. */
  readonly #firsts = new Map<string, Member>();

  /** Archives may come in any order. */
  add(member: Member): Finding[] {
    const { key, chain } = member;
    const successors = this.#heads.get(key) ?? [];
    const joints = successors.map((later) => jointFinding(member, later));
    if (!this.#heads.delete(key)) this.#tails.set(key, member);
    if (chain.previous) {
      const earlier = this.#tails.get(chain.previous.key);
      if (earlier) joints.push(jointFinding(earlier, member));
      else this.#heads.set(chain.previous.key, [...(this.#heads.get(chain.previous.key) ?? []), member]);
      this.#tails.delete(chain.previous.key);
    }
    if (chain.sequence < (this.#firsts.get(chain.id)?.chain.sequence ?? Infinity)) this.#firsts.set(chain.id, member);
    return joints.filter((found) => found !== undefined);
  }

  get heads(): Member[] {
    return [...this.#heads.values()].flat();
  }

  get tails(): Member[] {
    return [...this.#tails.values()];
  }

  /** The first archive of each chain, oldest chain first. */
  get firsts(): Member[] {
    return [...this.#firsts.values()].sort((a, b) => Date.parse(a.sealedAt) - Date.parse(b.sealedAt));
  }
}
