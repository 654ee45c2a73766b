/** Where statements and their tokens are kept. docs/internals/format-notary.md is the specification. */
import type { Store } from "../store/store.ts";

export const NOTARY = "notary/";

const stem = (number: number): string => NOTARY + String(number).padStart(8, "0");
export const statementKey = (number: number): string => `${stem(number)}.txt`;
export const tokenKey = (number: number): string => `${stem(number)}.tsr`;

/** The numbers of the statements and of the tokens that a store has, in rising order. */
export interface NotaryListing {
  readonly statements: readonly number[];
  readonly tokens: readonly number[];
}

export async function listNotary(store: Store): Promise<NotaryListing> {
  const statements: number[] = [];
  const tokens: number[] = [];
  for await (const { key } of store.list(NOTARY)) {
    const [, number, ending] = /^notary\/(\d{8})\.(txt|tsr)$/.exec(key) ?? [];
    if (number) (ending === "txt" ? statements : tokens).push(Number(number));
  }
  return { statements, tokens };
}
