import type { CommandEntry } from "../commands.ts";

export const HEALTH_COMMANDS: readonly CommandEntry[] = [];
