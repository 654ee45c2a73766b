/** Tells the reader about a query's fields that no line has, or that some of the selected streams lack. */

import { escapeControlCharacters, nearestNames } from "../../../base/text.ts";
import { plural } from "../../../base/units.ts";
import type { Filter } from "../../../storage/catalog/select.ts";
import type { Stores } from "../../../storage/store/several.ts";
import { isLabelField } from "../fields/source-fields.ts";
import { leavesOf, type ParsedQuery } from "../language/syntax.ts";
import type { QueryOptions } from "./options.ts";
import { narrowedSelection, planQuery } from "./plan.ts";
import { ScanSession } from "./scan-session.ts";

const MAX_NAMED_STREAMS = 5;

function noteOnStreams(name: string, streams: readonly string[]): string {
  const others = streams.length - MAX_NAMED_STREAMS;
  const named =
    streams.slice(0, MAX_NAMED_STREAMS).join(", ") + (others > 0 ? ` and ${plural(others, "other stream")}` : "");
  return escapeControlCharacters(
    `the field ${name} was not found in ${named}; "cordwood fields --stream NAME" lists the fields of a stream`,
  );
}

/** `fields` are those that the query reads from lines, and that no pipe after the scan has seen. */
export async function reportMissingFields(
  stores: Stores,
  session: ScanSession,
  fields: readonly string[],
  { identities, onMissingField, onApproximate }: QueryOptions,
): Promise<void> {
  const { seenFields, plan, samples, reader, labelFields } = session;
  for (const name of fields.filter(isLabelField))
    if (labelFields && !labelFields.has(name)) onMissingField?.(name, nearestNames(name, [...labelFields].sort()));
  const isFiltered = (name: string): boolean =>
    leavesOf(plan.filter).some(
      (leaf) => "field" in leaf && leaf.field === name && !(leaf.kind === "field" && leaf.test.kind === "exists"),
    );
  const doubtful = fields.filter((name) => !isLabelField(name) && (!seenFields.has(name) || isFiltered(name)));
  if (doubtful.length === 0 || !onMissingField) return;
  // A field also goes unseen if no line that has it was worth testing. So a sample of lines decides whether a stream
  // has the field.
  const hasAll = (stream: string): boolean => doubtful.every((name) => seenFields.get(name)?.has(stream));
  const complete = [...(seenFields.get(doubtful[0] ?? "") ?? [])].filter(hasAll);
  const sampled = await samples.read(stores, reader, identities, complete);
  for (const name of doubtful) {
    const lacking = sampled.flatMap((lines) => {
      const stream = lines[0]?.source.stream ?? "";
      return seenFields.get(name)?.has(stream) || lines.some((line) => line.get(name) !== undefined) ? [] : stream;
    });
    if (lacking.length === 0) continue;
    if (lacking.length === sampled.length && !seenFields.has(name)) {
      const known = new Set(sampled.flat().flatMap((line) => line.names()));
      onMissingField(name, nearestNames(name, [...known].sort()));
    } else if (isFiltered(name)) onApproximate?.(noteOnStreams(name, lacking.sort()));
  }
}

/** Reports on a query's fields without running it. */
export async function checkFieldsBySample(
  stores: Stores,
  selection: Filter,
  query: ParsedQuery,
  options: QueryOptions,
): Promise<void> {
  const { scan, lineFields } = planQuery(query, selection, options);
  if (lineFields.length === 0) return;
  const narrowed = narrowedSelection(selection, query.filter);
  const session = await ScanSession.open(stores, narrowed, scan, options, new AbortController().signal);
  session.expect(await session.list(selection));
  await reportMissingFields(stores, session, lineFields, options);
}
