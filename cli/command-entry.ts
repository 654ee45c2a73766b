import type { Command } from "commander";
import type { ErrorStatuses } from "./exit-status.ts";

export interface CommandEntry {
  readonly name: string;
  readonly summary: string;
  /** Default: 1 for a failure and 2 for a wrong call. */
  readonly statuses?: ErrorStatuses;
  /** True for a command that may work on another system than this one, and reads that system's file by itself. */
  readonly skipsEnvironmentFile?: boolean;
  /** True for a command that takes --archive more than once. Any other command refuses that. */
  readonly readsSeveralArchives?: boolean;
  /** `define` adds the arguments, options, examples and action. An action sets `process.exitCode`, or throws. */
  load(): Promise<{ define(command: Command): void }>;
}
