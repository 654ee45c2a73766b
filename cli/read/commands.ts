import type { CommandEntry } from "../command-entry.ts";

export const READ_COMMANDS: readonly CommandEntry[] = [
  { name: "ls", summary: "List archives", readsSeveralArchives: true, load: () => import("./ls.ts") },
  {
    name: "cat",
    summary: "Print archives' original bytes, in order",
    readsSeveralArchives: true,
    load: () => import("./cat.ts"),
  },
  {
    name: "search",
    summary: "Find lines in archives",
    statuses: { failure: 2, wrongCall: 2 },
    readsSeveralArchives: true,
    load: () => import("./search.ts"),
  },
  {
    name: "tail",
    summary: "Print the fleet's latest lines, and follow them",
    readsSeveralArchives: true,
    load: () => import("./tail.ts"),
  },
];
