import { CommanderError } from "commander";
import { UsageError } from "../core/base/errors.ts";

/** The exit statuses that a command uses for errors. */
export interface ErrorStatuses {
  readonly failure: number;
  readonly wrongCall: number;
}

export const LIKE_LOGROTATE: ErrorStatuses = { failure: 1, wrongCall: 1 };

export function exitStatusOf(error: unknown, statuses: ErrorStatuses = { failure: 1, wrongCall: 2 }): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : statuses.wrongCall;
  return error instanceof UsageError ? statuses.wrongCall : statuses.failure;
}
