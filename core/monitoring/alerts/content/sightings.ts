/** Describes the rows of one window. Every text in a row is untrusted, and is made into one safe line here. */
import { sha256 } from "../../../base/sha256.ts";
import { escapeControlCharactersInJson } from "../../../base/text.ts";
import { MONTH_MS } from "../../../base/units.ts";
import { type Fields, textOf, type Value } from "../../../lines/fields/values.ts";
import type { GroupKey } from "../../../reading/query/language/syntax.ts";
import { columnsForProgramsOf } from "../../../reading/query/row-formats.ts";
import { toSafeLine } from "../../../storage/reports/report.ts";
import type { Sighting } from "./state.ts";
import { sampleColumn, type TableQuery } from "./table-query.ts";

export const SAMPLE_CHARACTERS = 300;
const VALUE_CHARACTERS = 120;
const LABEL_CHARACTERS = 160;
const FILTER_CHARACTERS = 400;
/** The column of `patterns` that has a line. */
const EXAMPLE = "example";

function valueWord(value: Value | undefined): string {
  if (value === undefined) return "null";
  const text = textOf(value);
  return /^[^\s"=]+$/.test(text) && text !== "null" ? text : JSON.stringify(text);
}

const keyText = (row: Fields, keys: TableQuery["keys"]): string =>
  keys.map(({ column }) => `${column}=${valueWord(row.get(column))}`).join(" ");

export const groupIdOf = (text: string): string => sha256(text).slice(0, 12);

function valuesText(row: Fields, { query, keys }: TableQuery): string {
  const hidden = columnsForProgramsOf(query);
  const words = (query.columns ?? [])
    .filter((name) => name !== EXAMPLE && !hidden.includes(name) && !keys.some(({ column }) => column === name))
    .map((name) => {
      const value = row.get(name);
      const isLongFraction = typeof value === "number" && !Number.isInteger(value) && Math.abs(value) < 1e6;
      return toSafeLine(
        `${name}=${valueWord(isLongFraction ? Number(value.toPrecision(6)) : value)}`,
        VALUE_CHARACTERS,
      );
    });
  return toSafeLine(words.join(" "), LABEL_CHARACTERS);
}

/** A label is part of an alert's identity, so one that had to be changed ends in the group's id. */
function labelOf(text: string, id: string): string {
  const label = toSafeLine(text, LABEL_CHARACTERS);
  return label === text ? label : `${label} #${id}`;
}

const quotedUnless = (plain: RegExp, text: string): string => (plain.test(text) ? text : JSON.stringify(text));

function keyTest({ field, binMs, binUnit }: GroupKey, value: Value | undefined): string {
  const name = quotedUnless(/^[A-Za-z_@][\w@.-]*$/, field);
  if (value === undefined) return `-${name}:*`;
  if (binMs === undefined) return `${name}:==${quotedUnless(/^\w[\w.@-]*$/, textOf(value))}`;
  const end = new Date(textOf(value));
  if (binUnit === "month") end.setUTCMonth(end.getUTCMonth() + Math.round(binMs / MONTH_MS));
  else end.setTime(end.getTime() + binMs);
  return `_time:>=${textOf(value)} _time:<${end.toISOString()}`;
}

/** Empty for a row of all the lines. */
function filterOf(row: Fields, { sampleKeys }: TableQuery): string | undefined {
  const filter = escapeControlCharactersInJson(sampleKeys.map((key) => keyTest(key, row.get(key.column))).join(" "));
  return filter.length <= FILTER_CHARACTERS ? filter : undefined;
}

/** By group id. `samples` are the rows of the table's `sampleQuery` in the same window. */
export function sightingsOf(
  table: TableQuery,
  endMs: number,
  rows: readonly Fields[],
  samples: readonly Fields[],
): Map<string, Sighting> {
  const sampleOf = new Map(samples.map((sample) => [keyText(sample, table.sampleKeys), sample]));
  const sightings = new Map<string, Sighting>();
  for (const [rank, row] of rows.entries()) {
    const text = keyText(row, table.keys);
    const latest = sampleOf.get(keyText(row, table.sampleKeys));
    const [time, host, stream, line, flagged] = (["time", "host", "stream", "line", "flagged"] as const)
      .map((name) => latest?.get(sampleColumn(name)))
      .map((value) => (value === undefined ? undefined : textOf(value)));
    // With no `by`, stats gives a row even for no lines. That row counts only for a query that looks for too few lines.
    if (time === undefined && table.keys.length === 0 && table.firesOn !== "shortfall") continue;
    const example = table.keys[0]?.field === "pattern" ? textOf(row.get(EXAMPLE) ?? "") : undefined;
    const sample = example ?? flagged ?? line;
    const hasOthers = (name: "hosts" | "streams"): true | undefined =>
      Number(latest?.get(sampleColumn(name))) > 1 || undefined;
    const id = groupIdOf(text);
    sightings.set(id, {
      endMs,
      rank,
      label: labelOf(text, id),
      values: valuesText(row, table),
      sample: sample && toSafeLine(sample, SAMPLE_CHARACTERS),
      lineMs: time === undefined ? undefined : Date.parse(time),
      host,
      stream,
      hasOtherHosts: hasOthers("hosts"),
      hasOtherStreams: hasOthers("streams"),
      filter: example === undefined ? filterOf(row, table) : undefined,
    });
  }
  return sightings;
}
