import type { Command } from "commander";
import { planOf, previewOptions } from "../../agent/maintain/retention-preview.ts";
import { compareText } from "../../core/base/text.ts";
import { formatSize, plural } from "../../core/base/units.ts";
import { costWarnings } from "../../core/upkeep/retention/policy.ts";
import { type PreviewRow, preview } from "../../core/upkeep/retention/preview.ts";
import { formatDollars } from "../../core/upkeep/retention/prices.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { print, printJson, printMessage, printTable, printWarning } from "../output.ts";
import { addFilterOptions, filterFromFlags } from "../read/filters.ts";
import { openArchive, refusePlaceAboveStores } from "../read/open-archive.ts";

const HEADINGS = ["STREAM", "TIER", "PLAN", "ARCHIVES", "STORED", "A MONTH NOW", "AFTERWARDS"];

class Totals {
  archives = 0;
  bytes = 0;
  before = 0;
  after = 0;
  moves = 0;

  add(row: PreviewRow): this {
    this.archives++;
    this.bytes += row.storedBytes;
    this.before += row.monthlyCostBefore;
    this.after += row.monthlyCostAfter;
    this.moves += row.moveCost;
    return this;
  }

  get cells(): string[] {
    return [String(this.archives), formatSize(this.bytes), formatDollars(this.before), formatDollars(this.after)];
  }
}

async function plan({ json }: { json?: boolean }, command: Command): Promise<void> {
  const filter = filterFromFlags(command);
  const store = await openArchive(command);
  await refusePlaceAboveStores(command, store);
  const options = await previewOptions(await contextOf(command), store, printMessage);
  if (store.tiering) for (const warning of costWarnings(options.rules.policies)) printWarning(warning);
  const groups = new Map<string, Totals>();
  const total = new Totals();
  const counts = { move: 0, expire: 0, keep: 0 };
  let expiringOnceIndexed = 0;
  for await (const row of preview(store, filter, { ...options, onWarning: printWarning }, Date.now())) {
    if (json) printJson(row);
    const group = JSON.stringify([row.stream, row.tier, planOf(row)]);
    groups.set(group, (groups.get(group) ?? new Totals()).add(row));
    total.add(row);
    counts[row.action]++;
    if (row.expiresOnceIndexed) expiringOnceIndexed++;
  }
  const rows = [...groups]
    .sort(([a], [b]) => compareText(a, b))
    .map(([group, sum]) => [...JSON.parse(group), ...sum.cells]);
  if (!json && rows.length > 0) printTable([HEADINGS, ...rows], [3, 4, 5, 6]);
  const summary = [
    `${plural(counts.move, "archive")} would move, ${counts.expire} would expire and ${counts.keep} would stay.`,
    ...(expiringOnceIndexed > 0
      ? [`Of those that stay, the next "cordwood maintain" will index and then probably expire ${expiringOnceIndexed}.`]
      : []),
    `Monthly cost of their storage: ${formatDollars(total.before)} before, ${formatDollars(total.after)} after.`,
    store.tiering
      ? `The moves cost ${formatDollars(total.moves)}, once.`
      : `There are no tiers in ${store.capabilities.wording.place}; the cost is what the same bytes would cost in S3.`,
  ].join("\n");
  if (json) printMessage(summary);
  else print(`${summary}\n`);
}

export function define(command: Command): void {
  const subcommand = command
    .command("plan")
    .description("Show what would move or expire now, with the monthly cost before and after. It changes nothing.");
  addFilterOptions(subcommand).option("--json", "print one JSON object for each archive").action(plan);
  for (const each of [command, subcommand]) {
    addExamples(each, "cordwood retention plan", "cordwood retention plan --settings new.yaml --stream 'audit*'");
  }
}
