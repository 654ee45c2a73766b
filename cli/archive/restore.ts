import { createInterface } from "node:readline";
import { type Command, InvalidArgumentError, Option } from "commander";
import pMap from "p-map";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { formatSize, plural } from "../../core/base/units.ts";
import { requiredWords } from "../../core/reading/query/match/index-words.ts";
import { archivesThatMayMatch } from "../../core/reading/search/candidates.ts";
import { selectArchives } from "../../core/storage/catalog/select.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { RESTORE_SPEEDS, type RestoreSpeed } from "../../core/storage/store/tiering.ts";
import { formatDollars, pricesWith } from "../../core/upkeep/retention/prices.ts";
import {
  awaitThaw,
  MAX_RESTORE_DAYS,
  planRestore,
  quoteFor,
  type RestoreRequest,
  type RestoreRow,
  requestRestores,
} from "../../core/upkeep/retention/restore.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { isTerminal, print, printError, printJson, printMessage, printTable, printWarning } from "../output.ts";
import { addFilterOptions, filterFromFlags } from "../read/filters.ts";
import { addTermOptions, filterOfTerms } from "../read/terms.ts";
import { openExistingArchive } from "./existing-archive.ts";

const MAX_TABLE_ROWS = 20;

interface Flags extends RestoreRequest {
  readonly yes?: boolean;
  readonly dryRun?: boolean;
  readonly wait?: boolean;
  readonly json?: boolean;
}

function days(text: string): number {
  const count = Number(/^(\d+)d?$/.exec(text.trim())?.[1]);
  if (!(count >= 1 && count <= MAX_RESTORE_DAYS))
    throw new InvalidArgumentError(`It must be from 1 to ${MAX_RESTORE_DAYS}.`);
  return count;
}

function speed(text: string): RestoreSpeed {
  const known = RESTORE_SPEEDS.find((name) => name === text.trim().toLowerCase());
  if (!known) throw new InvalidArgumentError(`Choose from ${RESTORE_SPEEDS.join(", ")}.`);
  return known;
}

function printPlan(thaws: readonly RestoreRow[]): void {
  const cells = ({ key, tier, storedBytes, state }: RestoreRow): string[] => [
    key,
    tier,
    formatSize(storedBytes),
    state,
  ];
  printTable([["ARCHIVE", "TIER", "STORED", "STATE"], ...thaws.slice(0, MAX_TABLE_ROWS).map(cells)], [2]);
  if (thaws.length > MAX_TABLE_ROWS) print(`... and ${thaws.length - MAX_TABLE_ROWS} more; --json lists them all\n`);
}

function quote(frozen: readonly RestoreRow[], order: RestoreRequest): string {
  const { storedBytes, dollars, waitMinutes: minutes } = quoteFor(frozen);
  const wait = minutes < 60 ? plural(minutes, "minute") : plural(minutes / 60, "hour");
  const isSlower = frozen.some((thaw) => thaw.speed !== order.speed);
  return [
    `To thaw: ${plural(frozen.length, "archive")}, ${formatSize(storedBytes)}.`,
    `Cost: about ${formatDollars(dollars)}, with readable copies for ${plural(order.days, "day")}.`,
    `Wait: up to ${wait}.${isSlower ? " DEEP_ARCHIVE has no expedited restore, so it gets a standard one." : ""}`,
  ].join("\n");
}

async function confirm(): Promise<void> {
  if (!isTerminal(0))
    throw new UsageError("nothing was restored: there is no terminal to ask on", { advice: "Add --yes." });
  printMessage("Restore them? [y/N]");
  for await (const answer of createInterface({ input: process.stdin })) {
    if (/^y(es)?$/i.test(answer.trim())) return;
    break;
  }
  throw new CordwoodError("nothing was restored");
}

function reportRefusal(error: CordwoodError): void {
  printError(error);
  process.exitCode = 1;
}

async function finish(store: Store, thaw: RestoreRow): Promise<RestoreRow> {
  if (thaw.state !== "thawing") return thaw;
  await awaitThaw(store, thaw.key);
  return { ...thaw, state: "readable" };
}

async function run(terms: string[], flags: Flags, command: Command): Promise<void> {
  const filter = filterFromFlags(command);
  const words = requiredWords(filterOfTerms(command, terms));
  const store = await openExistingArchive(command);
  const { settings } = await contextOf(command);
  if (!store.tiering)
    return printMessage(`Nothing to restore: no archive in ${store.capabilities.wording.place} is frozen.`);
  const archives =
    terms.length > 0
      ? archivesThatMayMatch(store, filter, words, printWarning)
      : selectArchives(store, filter, { onWarning: printWarning });
  let thaws = await planRestore(store, archives, flags, pricesWith(settings.prices));
  if (thaws.length === 0) return printMessage("Nothing to restore: no archive that matches is frozen.");
  const inState = (state: RestoreRow["state"]): RestoreRow[] => thaws.filter((thaw) => thaw.state === state);
  if (!flags.json) printPlan(thaws);
  if (inState("frozen").length > 0) {
    printMessage(quote(inState("frozen"), flags));
    if (!flags.yes && !flags.dryRun) await confirm();
    if (!flags.dryRun) thaws = await requestRestores(store, thaws, flags, reportRefusal);
  }
  if (flags.wait) thaws = await pMap(thaws, (thaw) => finish(store, thaw), { concurrency: 4 });
  if (flags.json) thaws.forEach(printJson);
  const waiting = inState("thawing").length;
  const hint = waiting > 0 ? " The same command with --wait ends when they are ready." : "";
  printMessage(`${plural(inState("readable").length, "archive")} readable, ${waiting} thawing.${hint}`);
}

export function define(command: Command): void {
  command.argument("[term...]", "thaw only the archives in which a search for these terms may find a line");
  addFilterOptions(addTermOptions(command))
    .option("--speed <speed>", `${RESTORE_SPEEDS.join(", ")}; slower is cheaper`, speed, "standard")
    .option("--days <days>", "how long the archives stay readable", days, 7)
    .option("-y, --yes", "do not ask first")
    .addOption(new Option("--dry-run", "show the size, cost and wait, and restore nothing").conflicts("wait"))
    .option("--wait", "end only when the archives can be read")
    .option("--json", "print one JSON object for each archive")
    .action(run);
  addExamples(
    command,
    "cordwood restore 7f3c9a12-04be-4c55-9d1e-0b6a1f2e8c44 --stream api",
    "cordwood restore --stream 'audit*' --since 2024-01-01 --until 2024-02-01 --speed bulk --days 14 --yes --wait",
  );
}
