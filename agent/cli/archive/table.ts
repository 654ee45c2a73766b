import type { CommandEntry } from "../commands.ts";

export const ARCHIVE_COMMANDS: readonly CommandEntry[] = [
  {
    name: "maintain",
    summary: "Verify and index new archives, as the Lambdas do",
    load: () => import("./maintain.ts"),
  },
];
