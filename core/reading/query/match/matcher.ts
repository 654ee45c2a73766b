/** Turns conditions into functions. */

import type { Fields, Value } from "../../../lines/fields/values.ts";
import { LogEntry } from "../fields/log-line.ts";
import { ValueNotes } from "../fields/value-notes.ts";
import type { QueryCondition } from "../language/syntax.ts";
import { grepMatcher } from "./grep.ts";
import { membershipTest } from "./membership.ts";
import { inEitherReading, termMatcher } from "./terms.ts";
import type { Clock, ValueMatcher } from "./value-matcher.ts";
import { valueMatcher } from "./value-tests.ts";

export type FieldReader = (row: Fields) => Value | undefined;

/** Makes the readers of the fields that a query names, and notes which of those fields some row had. */
export class FieldReaders {
  readonly #wasSeen = new Map<string, { value: boolean }>();
  /** Counts the values that were read and could not be used. */
  readonly notes: ValueNotes;

  constructor(notes: ValueNotes = new ValueNotes()) {
    this.notes = notes;
  }

  readerOf(name: string): FieldReader {
    const wasSeen = this.#wasSeen.get(name) ?? { value: false };
    this.#wasSeen.set(name, wasSeen);
    return (row) => {
      const value = row.get(name);
      if (value !== undefined) wasSeen.value = true;
      return value;
    };
  }

  seenNames(): string[] {
    return [...this.#wasSeen].filter(([, { value }]) => value).map(([name]) => name);
  }

  /** Gives the names that were seen, and starts afresh. */
  takeSeenNames(): string[] {
    const names = this.seenNames();
    for (const wasSeen of this.#wasSeen.values()) wasSeen.value = false;
    return names;
  }
}

type RowMatcher = (row: Fields) => boolean;

/** An entry passes if it does so as a whole, or if any one of its lines does. */
function orAnyLine(matches: RowMatcher): RowMatcher {
  return (row) => matches(row) || (row instanceof LogEntry && row.isOfSeveralLines && row.lines.some(matches));
}

export function conditionMatcher(condition: QueryCondition, readers: FieldReaders, clock: Clock): RowMatcher {
  switch (condition.kind) {
    case "and":
    case "or": {
      const operands = condition.operands.map((operand) => conditionMatcher(operand, readers, clock));
      const deciding = condition.kind === "or";
      return (row) => {
        for (const matches of operands) if (matches(row) === deciding) return deciding;
        return !deciding;
      };
    }
    case "not": {
      const matches = conditionMatcher(condition.operand, readers, clock);
      return (row) => !matches(row);
    }
    case "term":
      return termMatcher(condition);
    case "grep":
      return grepMatcher(condition);
    case "pattern": {
      const pattern = new RegExp(condition.pattern.source, condition.pattern.flags);
      return orAnyLine(inEitherReading((text) => pattern.test(text)));
    }
    case "in":
    case "field": {
      const read = readers.readerOf(condition.field);
      const passes: ValueMatcher =
        condition.kind === "in"
          ? membershipTest(condition)
          : valueMatcher(condition.field, condition.test, clock, readers.notes);
      const matches: RowMatcher = (row) => {
        const value = read(row);
        return value !== undefined && passes(value, row);
      };
      // An entry has one level: a warning stays a warning when its stack trace quotes an error.
      // It has one pattern too.
      const isOfWholeEntry =
        condition.field === "_level" || (condition.kind === "field" && condition.test.kind === "like");
      return isOfWholeEntry ? matches : orAnyLine(matches);
    }
  }
}
