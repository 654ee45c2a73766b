/** What the routes share: the work of one request, and the form of its errors and notices. */

import { CordwoodError, reason } from "../../core/errors.ts";
import { QueryError } from "../../core/query/language/cursor.ts";
import { NEXT_STEPS, type Reader } from "../../core/search/unread.ts";
import type { Stores } from "../../core/store/several.ts";
import type { Context } from "../system/context.ts";
import type { Visitor } from "./access/gate.ts";
import type { Problem, StreamEvent } from "./api.ts";

export interface Job {
  readonly context: Context;
  readonly identities: Reader["identities"];
  readonly visitor: Visitor;
  /** Equal only for people who may read the same streams. Work may be shared between jobs of one scope, and no others. */
  readonly scope: string;
  readonly allowsChanges: boolean;
  /** The flags of `cordwood ui` that a command needs to read the archive as the console does. */
  readonly readingFlags: readonly string[];
  /** They hold only the visitor's streams, and start no request once `signal` has aborted. */
  readonly stores: Stores;
  /** Aborts when the browser closes the connection, as it does for Stop and for a closed tab. */
  readonly signal: AbortSignal;
}

export interface StreamingJob extends Job {
  /** Resolves when the browser has room for more. */
  send(event: StreamEvent): Promise<void>;
}

/** How a streamed answer ended. */
export type Ending = "complete" | "cut";

export function problemOf(error: unknown): Problem {
  const place = error instanceof QueryError ? { start: error.start, end: error.end } : {};
  return { message: reason(error), advice: error instanceof CordwoodError ? error.advice : undefined, ...place };
}

/** A reader that passes on to the page whatever could not be read. */
export function readerOf({ send, identities }: StreamingJob): Required<Reader> {
  return {
    identities,
    onUnread: (unread) => void send({ type: "unread", ...unread, advice: NEXT_STEPS[unread.kind] }),
    onWarning: (message, advice) => void send({ type: "warning", message, advice }),
  };
}
