import { ARCHIVE_COMMANDS } from "./archive/commands.ts";
import type { CommandEntry } from "./command-entry.ts";
import { HEALTH_COMMANDS } from "./health/commands.ts";
import { HOST_COMMANDS } from "./host/commands.ts";
import { READ_COMMANDS } from "./read/commands.ts";
import { QUERY_COMMANDS } from "./read/query/table.ts";
import { SETUP_COMMANDS } from "./setup/commands.ts";

/** Completion has to know every command, so its entry is here, where it can be handed the whole table. */
const COMPLETION: CommandEntry = {
  name: "completion",
  summary: "Print the completion script for bash or zsh",
  async load() {
    const { defineCompletion } = await import("./completion/completion.ts");
    return { define: (command) => defineCompletion(command, Object.values(COMMAND_GROUPS).flat()) };
  },
};

/** Every command, under its heading in the help. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandEntry[]>> = {
  "Rotate and archive": HOST_COMMANDS,
  "Read the archive": [...READ_COMMANDS, ...QUERY_COMMANDS],
  "Look after the archive": ARCHIVE_COMMANDS,
  "Check health": HEALTH_COMMANDS,
  "Set up a host": [...SETUP_COMMANDS, COMPLETION],
};
