import type { Command } from "commander";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { type Hold, readHolds, releaseHolds } from "../../core/upkeep/retention/holds.ts";
import { placeHold } from "../../core/upkeep/retention/place-hold.ts";
import { addExamples } from "../common-options.ts";
import { print, printJson, printMessage, printTable, printWarning } from "../output.ts";
import { printNote } from "../read/empty-answer.ts";
import { addNameAndTimeOptions, filterFromFlags } from "../read/filters.ts";
import { openArchive, refusePlaceAboveStores } from "../read/open-archive.ts";
import { openExistingArchive } from "./existing-archive.ts";

const MAX_REASON_LENGTH = 1000;
const HEADINGS = ["ID", "STREAMS", "HOSTS", "SINCE", "UNTIL", "PLACED", "REASON"];

interface Flags {
  readonly json?: boolean;
}

/** A row of `--json`. An open end is null. */
interface HoldJsonRow extends Pick<Hold, "id" | "reason" | "placedAt"> {
  readonly streams: readonly string[];
  readonly hosts: readonly string[];
  readonly since: string | null;
  readonly until: string | null;
}

function rowOf({ id, reason, placedAt, streams = ["*"], hosts = ["*"], sinceMs, untilMs }: Hold): HoldJsonRow {
  const time = (ms: number | undefined): string | null => (ms === undefined ? null : new Date(ms).toISOString());
  return { id, streams, hosts, since: time(sinceMs), until: time(untilMs), placedAt, reason };
}

function cellsOf({ id, streams, hosts, since, until, placedAt, reason }: HoldJsonRow): string[] {
  const times = [since, until, placedAt].map((time) => time?.replace(/\.\d+Z$/, "Z") ?? "-");
  return [id, streams.join(" "), hosts.join(" "), ...times, reason];
}

async function add({ reason, json }: Flags & { reason: string }, command: Command): Promise<void> {
  if (reason.trim() === "" || reason.length > MAX_REASON_LENGTH) {
    throw new UsageError(`--reason must have from 1 to ${MAX_REASON_LENGTH} characters`);
  }
  const wanted = { ...filterFromFlags(command), reason, placedAt: new Date().toISOString() };
  const { hold, archives, assumed, withdrawn } = await placeHold(await openExistingArchive(command), wanted);
  if (json) printJson({ ...rowOf(hold), archives, assumed, withdrawn });
  else print(`${hold.id}\n`);
  if (archives === 0) printWarning("no archive matches this hold yet", 'Check its filters with "cordwood ls".');
  else
    printMessage(`Holding ${plural(archives, "archive")}${withdrawn ? `; ${withdrawn} had been due to expire` : ""}.`);
  if (assumed > 0) {
    printNote(
      `the hold includes ${plural(assumed, "archive")} last written outside its time range, whose lines may be from that range`,
      "Their times are not known: they have no timestamps, are encrypted or are not indexed yet.",
    );
  }
}

async function list({ json }: Flags, command: Command): Promise<void> {
  const store = await openArchive(command);
  const rows = (await readHolds(store)).map(rowOf);
  if (rows.length === 0) await refusePlaceAboveStores(command, store);
  if (json) rows.forEach(printJson);
  else if (rows.length > 0) printTable([HEADINGS, ...rows.map(cellsOf)]);
}

async function release(given: string[], _flags: Flags, command: Command): Promise<void> {
  const store = await openExistingArchive(command);
  const ids = given.map((id) => id.trim().toLowerCase());
  const holds = await readHolds(store);
  const unknown = ids.find((id) => !holds.some((hold) => hold.id === id));
  if (unknown !== undefined) {
    throw new CordwoodError(`there is no hold ${unknown}, so none was released`, {
      advice: 'See "cordwood hold list".',
    });
  }
  await releaseHolds(store, ids);
  printMessage(`Released ${plural(new Set(ids).size, "hold")}. The policy applies again from its next run.`);
}

export function define(command: Command): void {
  addNameAndTimeOptions(
    command.command("add").description("Hold the archives that match, now and later, and print the hold's id"),
  )
    .requiredOption("--reason <text>", "why, for whoever finds the hold")
    .option("--json", "print the hold as a JSON object")
    .action(add);
  command.command("list").description("List the holds").option("--json", "print one JSON object for each").action(list);
  command.command("release").description("End holds").argument("<id...>", "as add and list print it").action(release);
  addExamples(
    command,
    "cordwood hold add --stream 'auth*' --from-host db1 --since 2026-03-01 --until 2026-04-01 --reason 'Case 1138'",
    "cordwood hold list",
    "cordwood hold release 5d41402a",
  );
}
