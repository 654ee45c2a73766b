/**
 * The fields that all lines of one archive share. The values come from the archive, so no text in a line can set them.
 */

import { LABELS_FIELD, type Labels, labelField, labelNameOf, labelValue } from "../../../base/labels.ts";
import type { Value } from "../../../lines/fields/values.ts";

export interface SourceNames {
  readonly host: string;
  readonly stream: string;
  readonly labels?: Labels | undefined;
  /** The location of the store, which is the field `_archive`. */
  readonly archive?: string | undefined;
  /** True if the query reads several stores. Only then is `_archive` listed among a line's fields. */
  readonly isOfSeveral?: boolean | undefined;
}

export const ARCHIVE_FIELD = "_archive";

export const isLabelField = (name: string): boolean => name === LABELS_FIELD || labelNameOf(name) !== undefined;

export function isSourceField(name: string): boolean {
  return name === "_host" || name === "_stream" || name === ARCHIVE_FIELD || isLabelField(name);
}

export function sourceField(source: SourceNames, name: string): Value | undefined {
  if (name === "_host") return source.host;
  if (name === "_stream") return source.stream;
  if (name === ARCHIVE_FIELD) return source.archive;
  const label = labelNameOf(name);
  return label === undefined ? source.labels : labelValue(source.labels, label);
}

/** The source's fields that only some lines have. */
export function optionalSourceFields({ labels, isOfSeveral }: SourceNames): string[] {
  return [...(isOfSeveral ? [ARCHIVE_FIELD] : []), ...Object.keys(labels ?? {}).map(labelField)];
}
