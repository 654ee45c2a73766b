import { CordwoodError } from "../../base/errors.ts";
import type { Argument } from "./syntax.ts";

/** The values that a template is filled from. */
export interface TemplateValues {
  /** Undefined or null for a name that has no value. */
  get(name: string): unknown;
  /** The names that `format-json` chooses from. */
  names(): readonly string[];
}

export type Render = (values: TemplateValues) => string;

/** What a function needs from the compiler. */
export interface CallSite {
  readonly name: string;
  readonly args: readonly Argument[];
  readonly at: number;
  compile(argument: Argument): Render;
}

const MAX_RESULT_LENGTH = 1 << 24;

/** Nested `replace` calls multiply a text's length, so each step is checked before its result is built. */
export function checkResultLength(length: number): void {
  if (length > MAX_RESULT_LENGTH) {
    throw new CordwoodError(`a template's result is longer than ${MAX_RESULT_LENGTH} characters`);
  }
}

export function joinChecked(texts: readonly string[], separator: string): string {
  checkResultLength(texts.reduce((sum, text) => sum + text.length, 0));
  return texts.join(separator);
}

export function valueText(value: unknown): string {
  if (value === undefined || value === null) return "";
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
