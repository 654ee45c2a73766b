import { resolve } from "node:path";
import type { Command } from "commander";
import { type ExportTotals, exportArchives } from "../../core/audit/export/export.ts";
import { assertIsFree } from "../../core/audit/export/folder.ts";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import type { VerifyFinding } from "../../core/upkeep/verify/finding.ts";
import { verify } from "../../core/upkeep/verify/verify.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { printJson, printMessage, printWarning } from "../output.ts";
import { withProgress } from "../progress.ts";
import { addFilterOptions, filterFromFlags } from "../read/filters.ts";
import { openExistingArchive } from "./existing-archive.ts";
import { findingPrinter, notaryOptionsOf } from "./findings.ts";

function warnOfUnstamped({ unstamped }: ExportTotals, hasNotary: boolean): void {
  if (unstamped === 0) return;
  printWarning(
    `no timestamp covers ${plural(unstamped, "archive")}, which the folder has under unstamped/`,
    `${hasNotary ? "Run" : "Add notary to the settings (docs/guides/audits.md), run"} "cordwood maintain --notarize", and export again.`,
  );
}

async function run(folder: string, { json }: { json?: boolean }, command: Command): Promise<void> {
  if (folder === "") throw new UsageError("the folder's name is empty", { advice: "Name a new folder." });
  const path = resolve(folder);
  const filter = filterFromFlags(command);
  const store = await openExistingArchive(command);
  const notary = notaryOptionsOf(await contextOf(command));
  assertIsFree(path);
  const show = json ? printJson : findingPrinter();
  const faulty = new Set<string>();
  const onFinding = (found: VerifyFinding): void => {
    if (!faulty.has(found.key)) show(found);
    if (found.isProblem) faulty.add(found.key);
  };
  await verify(store, filter, { readShare: 0, onFinding, notary });
  const totals = await withProgress("Exporting", (progress) =>
    exportArchives(store, filter, path, { trusted: notary.trusted, onFinding, onWarning: printWarning, progress }),
  );
  const contents = `${plural(totals.archives, "archive")} and ${plural(totals.statements, "timestamped statement")}`;
  if (json) printJson({ kind: "summary", folder: path, ...totals, problems: faulty.size });
  else printMessage(`Exported ${contents} to ${path}. README.txt there tells the auditor how to check them.`);
  warnOfUnstamped(totals, notary.trusted !== undefined);
  if (faulty.size === 0) return;
  throw new CordwoodError(`the archive has ${plural(faulty.size, "problem")}, so the auditor's checks may fail`, {
    advice: "Follow the advice for each, and export again.",
  });
}

export function define(command: Command): void {
  addFilterOptions(command)
    .argument("<folder>", "the folder to write, which must be new or empty")
    .option("--json", "print one JSON object for each finding, then one with the totals")
    .addHelpText("after", "\nExit status: 0 exported, 1 a problem was found or nothing was exported, 2 a wrong call.")
    .action(run);
  addExamples(
    command,
    "cordwood export audit",
    "cordwood export audit-2026-q1 --stream 'audit*' --since 2026-01-01 --until 2026-04-01",
  );
}
