import type { CommandEntry } from "../commands.ts";

export const READ_COMMANDS: readonly CommandEntry[] = [];
