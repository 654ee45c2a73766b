/** Says what a query that found nothing may have been meant to say, for the command and for the console. */

import { labelField, labelNameOf, labelValue } from "../../base/labels.ts";
import { nearestNames, sortedOnce } from "../../base/text.ts";
import type { Fields } from "../../lines/fields/values.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { recentHosts, storedStreams } from "../../storage/catalog/stored-names.ts";
import type { Stores } from "../../storage/store/several.ts";
import { storedLabels } from "../search/stored-labels.ts";
import type { QueryError } from "./language/cursor.ts";
import { likelyMistakeIn } from "./language/likely-mistakes.ts";
import { leavesOf, type Measure, type ParsedQuery, type QueryCondition } from "./language/syntax.ts";
import { isStatsPipe } from "./pipes/stats.ts";

function nearest(asked: string, word: string, known: readonly string[]): string[] {
  const likely = known.some((each) => each.toLowerCase() === word) ? [] : nearestNames(word, known);
  return likely.length > 0 ? [`for ${asked}, did you mean ${likely.join(" or ")}?`] : [];
}

async function hintsForLeaf(stores: Stores, selection: Filter, leaf: QueryCondition): Promise<string[]> {
  if (leaf.kind !== "field" || leaf.test.kind !== "equals") return [];
  const { field } = leaf;
  const value = leaf.test.text.toLowerCase();
  const label = labelNameOf(leaf.field);
  if (label !== undefined) {
    const sets = await storedLabels(stores, selection);
    const values = sortedOnce(sets.flatMap((labels) => labelValue(labels, label) ?? []));
    if (values.length > 0) return nearest(`${field}:${value}`, value, values);
    return nearest(field, field, sortedOnce(...sets.map(Object.keys)).map(labelField));
  }
  if (field !== "_host" && field !== "_stream") return [];
  const streams = await storedStreams(stores);
  return nearest(`${field}:${value}`, value, field === "_stream" ? streams : await recentHosts(stores, streams));
}

/** A question for each host, stream or label in a filter that is close to a stored name, but is not one. */
export async function misspeltSources(stores: Stores, selection: Filter, filter: QueryCondition): Promise<string[]> {
  const hints: string[] = [];
  for (const leaf of leavesOf(filter)) hints.push(...(await hintsForLeaf(stores, selection, leaf)));
  return hints;
}

/** Watches a result for the signs that lines matched, but that nothing passed a `where` or an `if`. */
export class PipeWatch {
  rowCount = 0;
  /** The functions with an `if` that no row has shown to have counted anything. */
  #idleMeasures: readonly Measure[];

  constructor({ pipes }: ParsedQuery) {
    this.#idleMeasures = pipes
      .filter(isStatsPipe)
      .flatMap(({ measures }) => measures.filter(({ condition }) => condition));
  }

  add(rows: readonly Fields[]): void {
    this.rowCount += rows.length;
    this.#idleMeasures = this.#idleMeasures.filter(({ column }) => !rows.some((row) => row.get(column)));
  }

  /** `text` is the query as it was written. */
  likelyMistake(text: string): QueryError | undefined {
    return this.rowCount === 0 || this.#idleMeasures.length > 0 ? likelyMistakeIn(text, true) : undefined;
  }
}
