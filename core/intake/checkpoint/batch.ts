/** Applies a policy to the lines of a source that has no spool, and turns them into one archive. */

import { parseRecipients, type Recipient } from "../../base/age/keys.ts";
import { CordwoodError } from "../../base/errors.ts";
import { chunkSource, take } from "../../base/fs/byte-source.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { sha256 } from "../../base/sha256.ts";
import { type Redaction, redactionFor } from "../../lines/redact/redactor.ts";
import { Compressor } from "../../storage/archive/compress.ts";
import { archiveInMemory } from "../../storage/archive/in-memory.ts";
import type { LogPolicy, LogProvenance } from "../policy/policy.ts";
import type { IntakeCheckpoint } from "./checkpoint.ts";

const compressor = new Compressor(2);
const REDACTED_CHUNK_BYTES = 16 << 10;

function refuseIpHash(): never {
  throw new CordwoodError("the stack cannot apply ip_hash, as its key stays on the hosts", {
    advice: "Use ip in its place.",
  });
}

interface BatchProtection {
  readonly redaction: Redaction | undefined;
  readonly recipients: readonly Recipient[] | undefined;
}

function protectionOf(
  policy: Pick<LogPolicy, "redact" | "encrypt" | "hasRecords" | "excludedContainers" | "encoding">,
  redactionKey: () => Buffer = refuseIpHash,
): BatchProtection {
  return {
    redaction: policy.redact.length > 0 ? redactionFor(policy, redactionKey) : undefined,
    recipients: policy.encrypt.length > 0 ? parseRecipients(policy.encrypt) : undefined,
  };
}

/** Throws when a batch could not apply these rules. */
export function checkProtection(
  { redact, encrypt }: Pick<LogPolicy, "redact" | "encrypt">,
  redactionKey?: () => Buffer,
): void {
  protectionOf({ redact, encrypt, hasRecords: false, excludedContainers: [], encoding: undefined }, redactionKey);
}

export class Batch {
  readonly #provenance: LogProvenance;
  readonly #recipients: readonly Recipient[] | undefined;
  readonly #redaction: Redaction | undefined;
  readonly #chunks: Buffer[] = [];
  #lastWriteMs = 0;
  bytes = 0;

  constructor(policy: LogPolicy, redactionKey?: () => Buffer) {
    const { redaction, recipients } = protectionOf(policy, redactionKey);
    this.#provenance = policy.provenance;
    this.#redaction = redaction;
    this.#recipients = recipients;
  }

  /** Adds one JSON line. Each field is redacted before it is escaped, so a pattern sees the text as it was sent. */
  addRecord(timeMs: number, fields: Readonly<Record<string, string>>): void {
    const record: Record<string, string> = { timestamp: manifestTime(timeMs) };
    for (const [name, text] of Object.entries(fields)) record[name] = this.#redaction?.ofText(text) ?? text;
    this.#add([Buffer.from(`${JSON.stringify(record)}\n`)], timeMs);
  }

  /**
   * Applies the policy's redaction to a whole text, so that any checksum or length that is recorded describes only
   * redacted text.
   */
  async *redacted(text: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
    if (!this.#redaction) return yield* text;
    const source = this.#redaction.ofContent(chunkSource(text));
    const next = (): Promise<Buffer> => take(source, REDACTED_CHUNK_BYTES);
    try {
      for (let chunk = await next(); chunk.length > 0; chunk = await next()) yield Buffer.from(chunk);
    } finally {
      await text.return(undefined);
    }
  }

  /** Adds whole lines that have come from `redacted`. */
  addRedactedLines(writtenMs: number, chunks: readonly Buffer[]): void {
    this.#add(chunks, writtenMs);
  }

  /** Returns a copy of the checkpoint with this batch as its pending archive, which may replace a lost one. */
  async sealInto<T extends IntakeCheckpoint>(checkpoint: T, replaces?: string): Promise<T> {
    if (this.bytes === 0) return checkpoint;
    const { chain, serial } = checkpoint;
    // Two batches may have identical content. The checkpoint's serial number gives them different keys.
    const provenance = { ...this.#provenance, replaces, repeat: serial, lastWrite: manifestTime(this.#lastWriteMs) };
    const blocks = compressor.blocks(chunkSource(this.#chunks));
    const { key, header, body } = await archiveInMemory(provenance, blocks, chain, this.#recipients);
    const next = { id: chain.id, sequence: chain.sequence + 1, previous: { key, headerSha256: sha256(header) } };
    return { ...checkpoint, chain: next, pending: { key, base64: body.toString("base64") } };
  }

  #add(chunks: readonly Buffer[], writtenMs: number): void {
    for (const chunk of chunks) {
      this.#chunks.push(chunk);
      this.bytes += chunk.length;
    }
    this.#lastWriteMs = Math.max(this.#lastWriteMs, writtenMs);
  }
}
