import type { Command } from "commander";
import { ARCHIVE_COMMANDS } from "./archive/commands.ts";
import type { ErrorStatuses } from "./exit-status.ts";
import { HEALTH_COMMANDS } from "./health/commands.ts";
import { HOST_COMMANDS } from "./host/commands.ts";
import { READ_COMMANDS } from "./read/commands.ts";
import { QUERY_COMMANDS } from "./read/query/table.ts";
import { SETUP_COMMANDS } from "./setup/commands.ts";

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

/** Every command, under its heading in the help. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandEntry[]>> = {
  "Rotate and archive": HOST_COMMANDS,
  "Read the archive": [...READ_COMMANDS, ...QUERY_COMMANDS],
  "Look after the archive": ARCHIVE_COMMANDS,
  "Check health": HEALTH_COMMANDS,
  "Set up a host": SETUP_COMMANDS,
};
