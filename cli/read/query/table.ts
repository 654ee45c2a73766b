import type { CommandEntry } from "../../command-entry.ts";

const LIKE_GREP = { failure: 2, wrongCall: 2 };

export const QUERY_COMMANDS: readonly CommandEntry[] = [
  {
    name: "query",
    summary: "Filter, count and summarize lines by their fields",
    statuses: LIKE_GREP,
    readsSeveralArchives: true,
    load: () => import("./query.ts"),
  },
  {
    name: "fields",
    summary: "List the fields of lines, with common values",
    statuses: LIKE_GREP,
    readsSeveralArchives: true,
    load: () => import("./fields.ts"),
  },
  { name: "ui", summary: "Open the console in a browser", readsSeveralArchives: true, load: () => import("../ui.ts") },
];
