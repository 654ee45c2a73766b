/** Labels are names and values that a host gives its logs. Labels that are read from a store are untrusted text. */
import { compareText } from "./text.ts";

export type Labels = Readonly<Record<string, string>>;

/** For each label's name, globs. The label's value must match at least one. */
export type LabelGlobs = Readonly<Record<string, readonly string[]>>;

/** The most labels in one place of the settings, or in one command. */
export const MAX_LABELS = 16;
export const LABEL_NAME = /^[A-Za-z][\w.-]{0,62}$/;
export const LABEL_NAME_RULE = "up to 63 letters, digits and . _ -, a letter first";
export const LABEL_VALUE = /^\P{Cc}{1,128}$/u;
export const LABEL_VALUE_RULE = "1 to 128 characters on one line";

/** In a query, this field is all of a line's labels, and `_label.NAME` is one of them. */
export const LABELS_FIELD = "_label";
const FIELD_PREFIX = `${LABELS_FIELD}.`;

export const labelField = (name: string): string => FIELD_PREFIX + name;

/** Undefined for a field that is not one label. */
export function labelNameOf(field: string): string | undefined {
  return field.startsWith(FIELD_PREFIX) ? field.slice(FIELD_PREFIX.length) : undefined;
}

/** Unlike `labels[name]`, this does not mistake an inherited property, such as `constructor`, for a label. */
export function labelValue(labels: Labels | undefined, name: string): string | undefined {
  return labels && Object.hasOwn(labels, name) ? labels[name] : undefined;
}

/** For each name the last value wins. The names are sorted, so equal labels have equal JSON. Undefined for no labels. */
export function mergeLabels(...layers: ReadonlyArray<Labels | undefined>): Labels | undefined {
  const merged = new Map(layers.flatMap((labels) => Object.entries(labels ?? {})));
  return merged.size > 0 ? Object.fromEntries([...merged].sort(([a], [b]) => compareText(a, b))) : undefined;
}

/** Each label, or each glob for a label, as `NAME=VALUE`. */
export function labelPairs(labels: Labels | LabelGlobs | undefined): string[] {
  return Object.entries(labels ?? {}).flatMap(([name, values]) => [values].flat().map((value) => `${name}=${value}`));
}

export const haveSameLabels = (a: Labels | undefined, b: Labels | undefined): boolean =>
  JSON.stringify(a) === JSON.stringify(b);
