import { type Fields, typedValue, type Value } from "./values.ts";

/** Pieces of a line by name, such as the named groups of a match. A piece that spells a number is that number. */
export class CapturedFields implements Fields {
  readonly #pieces: Readonly<Record<string, string | undefined>>;

  constructor(pieces: Readonly<Record<string, string | undefined>>) {
    this.#pieces = pieces;
  }

  get(name: string): Value | undefined {
    const piece = this.#pieces[name];
    return typeof piece === "string" ? typedValue(piece) : undefined;
  }

  names(): string[] {
    return Object.keys(this.#pieces).filter((name) => this.#pieces[name] !== undefined);
  }
}
