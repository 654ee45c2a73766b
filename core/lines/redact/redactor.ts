/** The one way from a policy to what redacts its lines, on a host and in the stack's functions. */
import type { ByteSource } from "../../base/fs/byte-source.ts";
import { redactedRecords } from "./container-records.ts";
import { encodedValueFinder } from "./encoded-values.ts";
import { findersFor } from "./finders.ts";
import { redacted, redactedText } from "./redact.ts";
import type { RedactionRule } from "./rules.ts";

/** The parts of a policy that decide its redaction. */
export interface WantedRedaction {
  readonly redact: readonly RedactionRule[];
  readonly hasRecords: boolean;
  readonly excludedContainers: readonly string[];
  readonly encoding: string | undefined;
}

export interface Redaction {
  /** For a log's own bytes. */
  ofContent(source: ByteSource): ByteSource;
  /** For a text that arrives decoded, such as a CloudWatch event. The stream's encoding does not apply to it. */
  ofText(text: string): string;
}

/** Throws when a rule cannot be applied. `key` is asked for only by a rule that needs one. */
export function redactionFor(wanted: WantedRedaction, key: () => Buffer): Redaction {
  const { redact, hasRecords, excludedContainers, encoding } = wanted;
  const ofBytes = findersFor(redact, key);
  // The bytes are searched too, because the stated encoding may be wrong.
  const finders = encoding && !hasRecords ? [encodedValueFinder(encoding, ofBytes), ...ofBytes] : ofBytes;
  return {
    ofContent: (source) =>
      hasRecords ? redactedRecords(source, finders, excludedContainers) : redacted(source, finders),
    ofText: (text) => redactedText(text, ofBytes),
  };
}
