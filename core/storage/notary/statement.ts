/**
 * A statement is a checksum file that `sha256sum --check` reads, so an auditor needs no other tool. The facts that
 * are no file's checksum stand in comment lines. docs/internals/format-notary.md is the specification.
 */

import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import { parseArchiveKey } from "../archive/keys.ts";
import { MissingError, type Store } from "../store/store.ts";
import { statementKey } from "./keys.ts";

const VERSION = 1;
const TITLE = "# Cordwood notary statement, version";
const OPENING = new RegExp(`^${TITLE} (\\d+)\\n(?:# number (\\d+)\\n# made (\\S+)\\n)?`);
const LINE = /^(?:# head ([0-9a-f]{64}) |([0-9a-f]{64}) {2})(\S+)$/;

export interface NotaryStatement {
  /** The first statement has the number 1. */
  readonly number: number;
  /** When the statement was made, by the maintainer's clock. This proves nothing; the token's time does. */
  readonly madeMs: number;
  /** The SHA-256 of the statement before. Undefined in the first. */
  readonly previous: string | undefined;
  /** By key, the SHA-256 of the header of the newest archive in each chain. */
  readonly heads: ReadonlyMap<string, string>;
  /** By key, the SHA-256 of the stored bytes of archives that no earlier statement lists. */
  readonly archives: ReadonlyMap<string, string>;
}

export interface StoredStatement extends NotaryStatement {
  readonly bytes: Buffer;
  readonly sha256: string;
}

/**
 * What a maintainer remembers of its newest statement. It is kept outside the store, so the maintainer notices if that
 * statement is removed from the store.
 */
export interface NotaryReceipt {
  readonly number: number;
  readonly sha256: string;
  readonly hasToken: boolean;
}

export function encodeStatement({ number, madeMs, previous, heads, archives }: NotaryStatement): Buffer {
  const lines = [
    `${TITLE} ${VERSION}`,
    `# number ${number}`,
    `# made ${new Date(madeMs).toISOString()}`,
    ...(previous ? [`${previous}  ${statementKey(number - 1)}`] : []),
    ...[...heads.keys()].sort().map((key) => `# head ${heads.get(key)} ${key}`),
    ...[...archives.keys()].sort().map((key) => `${archives.get(key)}  ${key}`),
  ];
  return Buffer.from(`${lines.join("\n")}\n`);
}

/** Throws DamagedError unless `bytes` are the statement with this number. */
export function decodeStatement(bytes: Buffer, number: number): NotaryStatement {
  const text = bytes.toString("latin1");
  const [opening = "", version, ownNumber, made = ""] = OPENING.exec(text) ?? [];
  if (Number(version) > VERSION) throw new NewerFormatError(statementKey(number), version);
  const damaged = (): DamagedError => new DamagedError(`it is not a well-formed statement number ${number}`);
  const madeMs = Date.parse(made);
  if (Number(ownNumber) !== number || Number.isNaN(madeMs) || !text.endsWith("\n")) throw damaged();
  const heads = new Map<string, string>();
  const archives = new Map<string, string>();
  let previous: string | undefined;
  for (const line of text.slice(opening.length).split("\n").slice(0, -1)) {
    const [, headerSha256, storedSha256 = "", key = ""] = LINE.exec(line) ?? [];
    if (storedSha256 && key === statementKey(number - 1)) previous = storedSha256;
    else if (parseArchiveKey(key)) (headerSha256 ? heads : archives).set(key, headerSha256 ?? storedSha256);
    else throw damaged();
  }
  if (number > 1 && !previous) throw damaged();
  return { number, madeMs, previous, heads, archives };
}

/** Reads a statement or a token that a listing has shown. */
export async function readListed(store: Store, key: string): Promise<Buffer> {
  const stored = await store.get(key);
  if (!stored) throw new MissingError(`${store.location}/${key} was removed just now`);
  return stored.body;
}

export async function readStatement(store: Store, number: number): Promise<StoredStatement> {
  const bytes = await readListed(store, statementKey(number));
  return { ...decodeStatement(bytes, number), bytes, sha256: sha256(bytes) };
}

/** Undefined for a damaged statement. `verify` reports that, and it must not stop new statements or an export. */
export function readIntactStatement(store: Store, number: number): Promise<StoredStatement | undefined> {
  return readStatement(store, number).catch((error: unknown) => {
    if (error instanceof DamagedError) return undefined;
    throw error;
  });
}
