import type { CommandEntry } from "../command-entry.ts";

export const SETUP_COMMANDS: readonly CommandEntry[] = [
  {
    name: "install",
    summary: "Set up the timer, and take over from logrotate",
    skipsEnvironmentFile: true,
    load: () => import("./install.ts"),
  },
  {
    name: "uninstall",
    summary: "Hand the host back to logrotate",
    skipsEnvironmentFile: true,
    load: () => import("./uninstall.ts"),
  },
  {
    name: "policy",
    summary: "Print the access policies for a bucket without the stack",
    load: () => import("./policy.ts"),
  },
  { name: "token", summary: "Make a token for a script that uses a team's console", load: () => import("./token.ts") },
  { name: "doctor", summary: "Check this host's set-up, and say how to fix it", load: () => import("./doctor.ts") },
  {
    name: "redact",
    summary: "Show a file as it would be archived, or an address's hash",
    load: () => import("./redact.ts"),
  },
];
