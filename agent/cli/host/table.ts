import type { CommandEntry } from "../commands.ts";

export const HOST_COMMANDS: readonly CommandEntry[] = [
  { name: "ship", summary: "Upload the spool.", load: () => import("./ship.ts") },
  {
    name: "import",
    summary: "Archive existing files or folders, leaving them untouched.",
    load: () => import("./import.ts"),
  },
];
