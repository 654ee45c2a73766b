import type { CommandEntry } from "../commands.ts";

export const HOST_COMMANDS: readonly CommandEntry[] = [];
