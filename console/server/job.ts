/** What the routes share: the work of one request, and the form of its errors and notices. */

import type { Context } from "../../agent/system/context.ts";
import { CordwoodError, reason, UsageError } from "../../core/base/errors.ts";
import { QueryError } from "../../core/reading/query/language/cursor.ts";
import type { Reader } from "../../core/reading/search/unread.ts";
import type { Stores } from "../../core/storage/store/several.ts";
import type { Visitor } from "./access/gate.ts";
import type { ApiProblem, StreamEvent } from "./api.ts";

export interface RequestJob {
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

export interface StreamingJob extends RequestJob {
  /** Resolves when the browser has room for more. */
  send(event: StreamEvent): Promise<void>;
}

/** How a streamed answer ended. */
export type AnswerEnding = "complete" | "cut";

export function apiProblemOf(error: unknown): ApiProblem {
  const place = error instanceof QueryError ? { start: error.start, end: error.end } : {};
  const advice = error instanceof CordwoodError ? error.advice : undefined;
  return { message: reason(error), advice, isMistake: error instanceof UsageError || undefined, ...place };
}
