import type { CommandEntry } from "../commands.ts";

export const SETUP_COMMANDS: readonly CommandEntry[] = [];
