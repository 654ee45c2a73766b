import type { CommandEntry } from "../command-entry.ts";

export const ARCHIVE_COMMANDS: readonly CommandEntry[] = [
  {
    name: "maintain",
    summary: "Verify and index new archives and apply retention, as the Lambdas do",
    load: () => import("./maintain.ts"),
  },
  {
    name: "redate",
    summary: "Correct the time zone or time format of stored archives",
    load: () => import("./redate.ts"),
  },
  { name: "retention", summary: "Show what the retention policy would do", load: () => import("./retention.ts") },
  { name: "hold", summary: "Keep archives from moving or expiring", load: () => import("./hold.ts") },
  { name: "restore", summary: "Thaw frozen archives so that they can be read", load: () => import("./restore.ts") },
  { name: "verify", summary: "Check that no archive is missing or altered", load: () => import("./verify.ts") },
  {
    name: "export",
    summary: "Write archives and their proofs to a folder, for an auditor",
    load: () => import("./export.ts"),
  },
];
