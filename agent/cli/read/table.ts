import type { CommandEntry } from "../commands.ts";

export const READ_COMMANDS: readonly CommandEntry[] = [
  { name: "ls", summary: "List archives", load: () => import("./ls.ts") },
];
