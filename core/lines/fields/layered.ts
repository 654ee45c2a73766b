import type { Fields, Value } from "./values.ts";

/** Looks a name up in several sets of fields. The first set that has the name gives the value. */
export class LayeredFields implements Fields {
  readonly #layers: ReadonlyArray<Fields | undefined>;

  constructor(...layers: (Fields | undefined)[]) {
    this.#layers = layers;
  }

  get(name: string): Value | undefined {
    for (const layer of this.#layers) {
      const value = layer?.get(name);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  names(): string[] {
    return [...new Set(this.#layers.flatMap((layer) => layer?.names() ?? []))];
  }
}

/** Fields that are found only when one of them is asked for. */
export class LazyFields implements Fields {
  #find: (() => Fields | undefined) | undefined;
  #found: Fields | undefined;

  constructor(find: () => Fields | undefined) {
    this.#find = find;
  }

  get(name: string): Value | undefined {
    return this.#fields()?.get(name);
  }

  names(): string[] {
    return this.#fields()?.names() ?? [];
  }

  #fields(): Fields | undefined {
    this.#found ??= this.#find?.();
    this.#find = undefined;
    return this.#found;
  }
}
