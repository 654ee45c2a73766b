import { CordwoodError } from "../../../base/errors.ts";
import { compareLists, type Fields, orderKeyOf, type Value } from "../../../lines/fields/values.ts";
import { BY, type ColumnParser } from "../language/parse-columns.ts";
import type { SortKey } from "../language/syntax.ts";
import type { PipeDefinition, Rows, StreamContext } from "./pipe.ts";

interface SortPipe {
  readonly kind: "sort";
  readonly keys: readonly SortKey[];
}

function parse(parser: ColumnParser): SortPipe {
  const { cursor } = parser;
  cursor.take(BY);
  const keys = parser.list((): SortKey => {
    const sign = cursor.take(/[-+]/y);
    const field = parser.field();
    const direction = cursor.take(/(?:asc|desc)(?=[\s,|)]|$)/iy)?.toLowerCase();
    return { field, isDescending: sign === "-" || direction === "desc" };
  });
  const isReversed = cursor.take(/desc\b/iy) !== undefined;
  return { kind: "sort", keys: isReversed ? keys.map((key) => ({ ...key, isDescending: !key.isDescending })) : keys };
}

async function* run({ keys }: SortPipe, input: Rows, { settings, readers, wantedRows }: StreamContext): Rows {
  const reads = keys.map(({ field }) => readers.readerOf(field));
  let all: { row: Fields; values: (Value | undefined)[] }[] = [];
  const firstInOrder = (): typeof all =>
    all.sort((a, b) => compareLists(a.values, b.values, keys)).slice(0, wantedRows);
  for await (const rows of input) {
    for (const row of rows) all.push({ row, values: reads.map((read) => orderKeyOf(read(row))) });
    if (all.length > 2 * wantedRows) all = firstInOrder();
    if (all.length > settings.maxGroups) {
      const advice = "Put sort before format, dedup and any renaming, or add a limit after it.";
      throw new CordwoodError(`sort stopped at the limit of ${settings.maxGroups} rows`, { advice });
    }
  }
  yield firstInOrder().map(({ row }) => row);
}

export const SORT: PipeDefinition<SortPipe> = {
  kind: "sort",
  syntax: { names: ["sort"], help: ["sort -F, F", "rows in order, descending with -"], parse },
  role: "stream",
  canFollow: false,
  fieldsRead: ({ keys }) => keys.map(({ field }) => field),
  order: ({ keys }) => keys,
  run,
};
