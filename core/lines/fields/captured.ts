import { type Fields, typedValue, type Value } from "./values.ts";

/** Parts of a line by name, such as the named groups of a match. */
export type Captures = Record<string, string | undefined>;

/** A capture that spells a number is that number. */
export class CapturedFields implements Fields {
  readonly #captures: Readonly<Captures>;

  constructor(captures: Readonly<Captures>) {
    this.#captures = captures;
  }

  get(name: string): Value | undefined {
    const capture = this.#captures[name];
    return typeof capture === "string" ? typedValue(capture) : undefined;
  }

  names(): string[] {
    return Object.keys(this.#captures).filter((name) => this.#captures[name] !== undefined);
  }
}
