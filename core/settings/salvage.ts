/** Reads what can be read of a settings file that has a mistake in it, so that logs can still be rotated. */
import { CordwoodError } from "../base/errors.ts";
import { closestSpelling } from "../base/text.ts";
import { normalized } from "./fields.ts";
import { parseSettings } from "./load.ts";
import type { Settings } from "./schema.ts";

export interface Salvaged {
  /** The top-level keys that have no mistake. */
  readonly settings: Settings;
  /** True when the mistake may be in this top-level key, also as a misspelling of it. */
  mayBeBroken(key: keyof Settings): boolean;
}

/** Each top-level key is parsed alone, with the lines that are indented under it. */
export function salvageSettings(text: string): Salvaged {
  const settings: Settings = {};
  const brokenKeys: string[] = [];
  const sections = text.split(/^(?=[^\s#-])/m);
  const functions = sections.find((section) => normalized(section).startsWith("templatefunctions:"));
  // The functions are read first, as the templates under other keys may call them.
  for (const section of new Set([functions ?? "", ...sections])) {
    try {
      Object.assign(settings, parseSettings(settings.template_functions ? `${section}\n${functions}` : section, ""));
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      // A key that was indented by mistake has become part of the section above it.
      for (const [, key = ""] of section.matchAll(/^\W*([\w-]+)/gm)) brokenKeys.push(key);
    }
  }
  const mayBeBroken = (key: keyof Settings): boolean =>
    settings[key] === undefined && brokenKeys.some((written) => closestSpelling(written, [key]) !== undefined);
  return { settings, mayBeBroken };
}
