import type { OwnPattern } from "./pattern.ts";

/** The built-in detectors, by the names that the `redact` setting uses. */
export const REDACTION_KINDS = ["ip", "ip_hash", "email", "bearer_token", "aws_key"] as const;
export type RedactionKind = (typeof REDACTION_KINDS)[number];
export type RedactionRule = RedactionKind | OwnPattern;

/** Stands for a `redact:` with nothing after it. No pattern that a user writes is empty. */
export const MISSING_RULE: OwnPattern = { pattern: "" };
