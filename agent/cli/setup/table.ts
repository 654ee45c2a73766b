import type { CommandEntry } from "../commands.ts";

export const SETUP_COMMANDS: readonly CommandEntry[] = [
  {
    name: "redact",
    summary: "Show a file as it would be archived, or an address's hash.",
    load: () => import("./redact.ts"),
  },
];
