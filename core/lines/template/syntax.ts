/** The syntax tree of a template, and the error for a mistake in one. */
import { UsageError } from "../../base/errors.ts";

export type TemplatePart =
  | { readonly kind: "text"; readonly text: string }
  | {
      readonly kind: "value";
      readonly name: string;
      readonly fallback?: TemplateParts | undefined;
      readonly at: number;
    }
  | { readonly kind: "call"; readonly name: string; readonly args: readonly Argument[]; readonly at: number };

export type TemplateParts = readonly TemplatePart[];

export interface Argument {
  readonly parts: TemplateParts;
  /** The argument's text, if it has no quotes and no `$`. Only such a word can be an option or an operator. */
  readonly word?: string | undefined;
  /** Set instead of `parts` for a condition in brackets. */
  readonly group?: readonly Argument[] | undefined;
  readonly at: number;
}

export class TemplateError extends UsageError {
  /** The offset of the mistake in the template. */
  readonly at: number;

  constructor(message: string, at: number, advice?: string) {
    super(message, { advice });
    this.at = at;
  }
}
