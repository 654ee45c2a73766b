/**
 * `stats` gives no row for a group without lines. So while a group still has lines, a rule on low counts works out the
 * row that the group would have without them.
 */

import { type Fields, OverlaidFields } from "../../../lines/fields/values.ts";
import { MEASURE_FUNCTIONS } from "../../../reading/query/aggregate/measures.ts";
import type { Pipe } from "../../../reading/query/language/syntax.ts";
import { FieldReaders } from "../../../reading/query/match/matcher.ts";
import type { Rows } from "../../../reading/query/pipes/pipe.ts";
import { throughPipes } from "../../../reading/query/run/later-pipes.ts";
import { pipeSettingsOf } from "../../../reading/query/run/plan.ts";
import type { TimeRange } from "../../../storage/catalog/time-range.ts";
import type { Counting } from "./table-query.ts";

function through(rows: readonly Fields[], pipes: readonly Pipe[], range: TimeRange): Rows {
  async function* batches(): Rows {
    yield [...rows];
  }
  const settings = pipeSettingsOf(range, {});
  return throughPipes(batches(), pipes, { settings, readers: new FieldReaders(), onNote: () => undefined });
}

/** The rows of the whole query, from those of `counting.query`. */
export const lowRows = ({ laterPipes }: Counting, counted: readonly Fields[], range: TimeRange): Rows =>
  through(counted, laterPipes, range);

/** The rows that the query would keep if these groups had no lines. */
export function rowsIfEmpty({ stats, laterPipes }: Counting, counted: readonly Fields[], range: TimeRange): Rows {
  const zeros = stats.measures.map(({ column, kind }) => [column, MEASURE_FUNCTIONS[kind].emptyValue] as const);
  const emptied = counted.map((row) => new OverlaidFields(zeros, row));
  return through(
    emptied,
    laterPipes.filter(({ kind }) => kind !== "limit"),
    range,
  );
}
