import type { CommandEntry } from "../commands.ts";

export const ARCHIVE_COMMANDS: readonly CommandEntry[] = [];
