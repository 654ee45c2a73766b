import type { CommandEntry } from "../command-entry.ts";
import { LIKE_LOGROTATE } from "../exit-status.ts";

export const HOST_COMMANDS: readonly CommandEntry[] = [
  {
    name: "run",
    summary: "The main job: rotate, seal, ship and report",
    statuses: LIKE_LOGROTATE,
    load: () => import("./run.ts"),
  },
  {
    name: "rotate",
    summary: "Do what logrotate does, with its flags and configs",
    statuses: LIKE_LOGROTATE,
    load: () => import("./rotate.ts"),
  },
  {
    name: "watch",
    summary: "Stay in the foreground, and run when a log passes its size limit",
    load: () => import("./watch.ts"),
  },
  { name: "ship", summary: "Upload the spool", load: () => import("./ship.ts") },
  {
    name: "import",
    summary: "Archive existing files or folders, leaving them untouched",
    load: () => import("./import.ts"),
  },
];
