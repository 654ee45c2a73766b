/** Counts the values that a query could not use as it was asked to, and words the notes about them. */

import { escapeControlCharacters } from "../../../base/text.ts";
import { plural } from "../../../base/units.ts";
import { textOf, type Value } from "../../../lines/fields/values.ts";

const MAX_EXAMPLE_LENGTH = 40;

/** It is plain data, so that a worker thread can send it. */
export interface ValueTally {
  used: number;
  skipped: number;
  /** The least text among the skipped values, which is the same on any number of threads. */
  example: string | undefined;
}

export const newTally = (): ValueTally => ({ used: 0, skipped: 0, example: undefined });

export function countSkipped(tally: ValueTally, value: Value, times = 1): void {
  const text = textOf(value);
  tally.skipped += times;
  if (tally.example === undefined || text < tally.example) tally.example = text;
}

export function mergeTally(tally: ValueTally, { used, skipped, example }: ValueTally): void {
  tally.used += used;
  if (example !== undefined) countSkipped(tally, example, skipped);
}

function shownExample({ example = "" }: ValueTally): string {
  const cut = example.length > MAX_EXAMPLE_LENGTH ? `${example.slice(0, MAX_EXAMPLE_LENGTH)}…` : example;
  return escapeControlCharacters(JSON.stringify(cut));
}

/** Each function gives the note about one part of a query, or false if there is nothing to note. */
export const VALUE_NOTES = {
  notNumbers: (subject: string, tally: ValueTally): string | false =>
    tally.skipped > 0 &&
    `${subject} skipped ${plural(tally.skipped, "value")} that ${tally.skipped === 1 ? "is not a number:" : "are not numbers, such as"} ${shownExample(tally)}`,
  incomparable: (test: string, tally: ValueTally): string | false =>
    tally.used === 0 &&
    tally.skipped > 0 &&
    `${test} could not compare any of the field's values, such as ${shownExample(tally)}`,
  unitless: (field: string, { used }: ValueTally): string | false =>
    used > 0 && `${field} has numbers without a unit, which were compared as milliseconds`,
  quotedRange: (test: string, { used, skipped }: ValueTally): string | false =>
    used === 0 && skipped > 0 && `${test} was compared as text. For the addresses in that range, leave out the quotes`,
};

interface SubjectTally extends ValueTally {
  readonly kind: keyof typeof VALUE_NOTES;
  readonly subject: string;
}

export type ValueTallies = readonly SubjectTally[];

/** The tallies of a query's filters and of `math`. Each thread has its own, and the main thread merges them. */
export class ValueNotes {
  readonly #tallies: SubjectTally[] = [];

  tallyOf(kind: SubjectTally["kind"], subject: string): ValueTally {
    const known = this.#tallies.find((tally) => tally.kind === kind && tally.subject === subject);
    if (known) return known;
    const tally = { ...newTally(), kind, subject };
    this.#tallies.push(tally);
    return tally;
  }

  /** Gives what was counted, and starts afresh. */
  drain(): ValueTallies {
    const counted = this.#tallies.filter(({ used, skipped }) => used + skipped > 0);
    const copies = counted.map((tally) => ({ ...tally }));
    for (const tally of counted) Object.assign(tally, newTally());
    return copies;
  }

  merge(tallies: ValueTallies): void {
    for (const tally of tallies) mergeTally(this.tallyOf(tally.kind, tally.subject), tally);
  }

  sentences(): string[] {
    return this.#tallies.flatMap((tally) => VALUE_NOTES[tally.kind](tally.subject, tally) || []).sort();
  }
}
