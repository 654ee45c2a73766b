/** Suggests what was meant by a stream, host or label that selects nothing. */

import { type LabelGlobs, type Labels, labelPairs, labelValue } from "../../core/base/labels.ts";
import { escapeControlCharacters, nearestNames, sortedOnce } from "../../core/base/text.ts";
import { labelFilter } from "../../core/storage/catalog/names.ts";

const MAX_LISTED_NAMES = 8;

export function suggestion(globs: readonly string[], names: readonly string[], noun: string): string {
  // A newline in a name would otherwise start a line that looks like a message of its own.
  const known = names.map(escapeControlCharacters);
  const likely = new Set(globs.flatMap((glob) => nearestNames(glob.replace(/[*?]/g, ""), known)));
  if (likely.size > 0) return `Did you mean ${[...likely].join(" or ")}?`;
  return `The ${noun} are ${known.slice(0, MAX_LISTED_NAMES).join(", ")}${known.length > MAX_LISTED_NAMES ? " and more" : ""}.`;
}

/** The flags that none of the `known` sets of labels passes, and what to try in their place. */
export function labelMismatch(asked: LabelGlobs, known: readonly Labels[]): { flags: string; advice: string } {
  const flagsOf = (globs: LabelGlobs): string => `--label ${labelPairs(globs).join(" --label ")}`;
  const unmatched = Object.entries(asked).find(([name, globs]) => !known.some(labelFilter({ [name]: globs })));
  if (!unmatched) return { flags: flagsOf(asked), advice: "Each of these labels occurs, but never all together." };
  const [name, globs] = unmatched;
  const flags = flagsOf({ [name]: globs });
  const names = sortedOnce(...known.map(Object.keys));
  const values = sortedOnce(known.flatMap((labels) => labelValue(labels, name) ?? []));
  if (names.length === 0) return { flags, advice: 'None has labels. They come from "labels" in the settings.' };
  if (values.length === 0) return { flags, advice: suggestion([name], names, "labels") };
  return { flags, advice: suggestion(globs, values, `values of ${name}`) };
}
