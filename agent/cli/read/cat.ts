import type { Command } from "commander";
import { catArchives } from "../../../core/search/cat.ts";
import { addExamples } from "../common-options.ts";
import { print } from "../output.ts";
import { addFilterOptions, filterOf } from "./filters.ts";
import { openArchive } from "./open-archive.ts";
import { UnreadReport } from "./unread-report.ts";

export function define(command: Command): void {
  addFilterOptions(command).action(async () => {
    const filter = filterOf(command);
    const report = new UnreadReport();
    for await (const bytes of catArchives(await openArchive(command), filter, report.listeners)) print(bytes);
    report.finish();
    if (report.count > 0) process.exitCode = 1;
  });
  addExamples(
    command,
    "cordwood cat --stream nginx.access --from-host web1 > access.log",
    "cordwood cat --stream syslog --since 2026-03-01T14:00 --until 2026-03-01T14:10",
  );
}
