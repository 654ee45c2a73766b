import { getSystemErrorMap } from "node:util";

export interface ErrorDetails {
  /** The next step for the operator, printed on a line of its own. */
  readonly advice?: string | undefined;
  readonly cause?: unknown;
}

/** A failure that an operator can act on. Its message names the thing and the cause. */
export class CordwoodError extends Error {
  readonly advice: string | undefined;

  constructor(message: string, details: ErrorDetails = {}) {
    super(message, { cause: details.cause });
    this.advice = details.advice;
  }
}

/** The command was called wrongly: exit status 2. */
export class UsageError extends CordwoodError {}

/** Stored bytes are not what their format or their checksums say. Trying again will not help. */
export class DamagedError extends CordwoodError {}

/** Stored bytes are in a format that a later release wrote. They are not damaged. */
export class NewerFormatError extends CordwoodError {
  constructor(what: string, version: unknown) {
    super(`${what} has format version ${version}, which is newer than this release reads`, {
      advice: "Upgrade Cordwood.",
    });
  }
}

/** Stored bytes are encrypted, and the reader has no identity that opens them. */
export class EncryptedError extends CordwoodError {
  constructor(hasIdentities: boolean) {
    super(`it is encrypted, and ${hasIdentities ? "not for any of the identities given" : "no identity was given"}`, {
      advice: "Give its private key with --identity FILE.",
    });
  }
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

/** The errors that the C library words differently from Node. Users' scripts match on the C library's wording. */
const LIBC_WORDING: Readonly<Record<string, string>> = {
  EEXIST: "File exists",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  EXDEV: "Invalid cross-device link",
  EBUSY: "Device or resource busy",
};

/** The cause in words: `No space left on device` for a system error, otherwise the error's message. */
export function reason(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const { errno, syscall } = error as NodeJS.ErrnoException;
  const known = syscall && errno !== undefined ? getSystemErrorMap().get(errno) : undefined;
  if (!known) return error.message || errorCode(error) || error.name;
  const [code, words] = known;
  return LIBC_WORDING[code] ?? words.charAt(0).toUpperCase() + words.slice(1);
}

/** Runs a file operation, and returns undefined if it fails with one of the given error codes. */
export function unless<T>(codes: readonly string[], operation: () => T): T | undefined {
  try {
    return operation();
  } catch (error) {
    if (codes.includes(errorCode(error) ?? "")) return undefined;
    throw error;
  }
}

/** Runs a file operation, and gives undefined when the file is not there. */
export function unlessMissing<T>(operation: () => T): T | undefined {
  return unless(["ENOENT"], operation);
}

const FULL_DISK_ADVICE = "Free some space on that disk. Nothing is lost, and the next run tries again.";

/** An error that says `what` failed, and why. */
export function failure(what: string, cause: unknown, advice?: string): CordwoodError {
  const isFull = ["ENOSPC", "EDQUOT"].includes(errorCode(cause) ?? "");
  const known = cause instanceof CordwoodError ? cause.advice : isFull ? FULL_DISK_ADVICE : undefined;
  return new CordwoodError(`${what}: ${reason(cause)}`, { advice: known ?? advice, cause });
}

/** Runs an operation. If it fails, the error says `what` failed. */
export function withErrorContext<T>(what: string, operation: () => T, advice?: string): T {
  try {
    return operation();
  } catch (cause) {
    throw failure(what, cause, advice);
  }
}
