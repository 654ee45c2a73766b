/** Chooses the statements and tokens that an export needs. */
import { pMapIterable } from "p-map";
import { DamagedError } from "../../base/errors.ts";
import { listNotary, tokenKey } from "../../storage/notary/keys.ts";
import { readIntactStatement, readListed } from "../../storage/notary/statement.ts";
import { checkToken } from "../../storage/notary/token.ts";
import type { Store } from "../../storage/store/store.ts";

/** A statement whose token passed its checks. */
export interface Proof {
  readonly number: number;
  readonly madeMs: number;
  readonly tokenMs: number;
  /** By key, the SHA-256 of the wanted archives that the statement lists. */
  readonly archives: ReadonlyMap<string, string>;
}

interface ProofOptions {
  readonly trusted: readonly string[] | undefined;
  readonly sinceMs: number | undefined;
  isWanted(key: string): boolean;
}

/**
 * The proofs from the start of the exported period to the newest, so that the auditor sees every statement that could
 * list an archive of the period. A damaged statement or token is left out, and the auditor's check then fails.
 */
export async function findProofs(store: Store, { trusted, sinceMs, isWanted }: ProofOptions): Promise<Proof[]> {
  const { statements, tokens } = await listNotary(store);
  const proofOf = async (number: number): Promise<Proof | undefined> => {
    const statement = tokens.includes(number) ? await readIntactStatement(store, number) : undefined;
    if (!statement) return undefined;
    try {
      const tokenMs = checkToken(await readListed(store, tokenKey(number)), { sha256: statement.sha256, trusted });
      return {
        number,
        madeMs: statement.madeMs,
        tokenMs,
        archives: new Map([...statement.archives].filter(([key]) => isWanted(key))),
      };
    } catch (error) {
      if (error instanceof DamagedError) return undefined;
      throw error;
    }
  };
  const proofs: Proof[] = [];
  for await (const proof of pMapIterable(statements, proofOf, { concurrency: 4 })) {
    if (!proof) continue;
    const isBeforePeriod =
      proof.tokenMs < (sinceMs ?? -Infinity) && proofs.every(({ archives }) => archives.size === 0);
    if (isBeforePeriod) proofs.length = 0;
    proofs.push(proof);
  }
  return proofs;
}
