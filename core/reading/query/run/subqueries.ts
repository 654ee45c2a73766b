/** Runs the queries inside `FIELD:in(QUERY)`, before the query that has them. */

import { CordwoodError } from "../../../base/errors.ts";
import type { Fields } from "../../../lines/fields/values.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import { isLabelField } from "../fields/source-fields.ts";
import { fieldsTestedBy, type Membership, type ParsedQuery } from "../language/syntax.ts";
import { memberTexts } from "../match/membership.ts";
import { subqueriesOf } from "../pipes/table.ts";

const MAX_VALUES = 100_000;

async function valuesOf({ field, column }: Membership, batches: AsyncIterable<Fields[]>): Promise<string[]> {
  const texts = new Set<string>();
  for await (const rows of batches) {
    for (const row of rows) {
      const value = row.get(column);
      for (const text of value === undefined ? [] : memberTexts(value)) texts.add(text);
    }
    if (texts.size > MAX_VALUES) {
      throw new CordwoodError(`the query of ${field}:in() gives more than the limit of ${MAX_VALUES} values`, {
        advice: "Narrow its filter or the time range, or end it with a limit.",
      });
    }
  }
  return [...texts];
}

/** A copy of the query in which each `in()` has its values. */
export async function withSubqueryValues(
  query: ParsedQuery,
  run: (subquery: ParsedQuery) => AsyncIterable<Fields[]>,
): Promise<ParsedQuery> {
  if (subqueriesOf(query).length === 0) return query;
  const copy = structuredClone(query);
  for (const membership of subqueriesOf(copy)) membership.values = await valuesOf(membership, run(membership.query));
  return copy;
}

/** Explains each `in()` that gave no values and may have looked for a stream, host or label outside the selection. */
export function notesOnEmptySubqueries(query: ParsedQuery, { streams, hosts, labels }: Filter): string[] {
  return subqueriesOf(query).flatMap(({ field, query: { filter }, values }) => {
    const tested = values?.length === 0 ? fieldsTestedBy(filter) : [];
    const names =
      (tested.includes("_stream") && streams?.length && "streams") ||
      (tested.includes("_host") && hosts?.length && "hosts") ||
      (tested.some(isLabelField) && labels && "labels");
    return names ? `the query of ${field}:in() gave no values; it too reads only the chosen ${names}` : [];
  });
}
