import type { CommandEntry } from "../command-entry.ts";

export const HEALTH_COMMANDS: readonly CommandEntry[] = [
  { name: "status", summary: "Show how this host, or every host, is doing", load: () => import("./status.ts") },
  {
    name: "alert",
    summary: "Try or silence a rule, test the targets, or dismiss an alert",
    load: () => import("./alert.ts"),
  },
];
