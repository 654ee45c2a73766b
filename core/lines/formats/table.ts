/** The table of formats. The first row that recognises a line reads it. */

import { escapeRegex } from "../../base/text.ts";
import type { Fields } from "../fields/values.ts";
import type { JsonFormat, TextFormat } from "./format.ts";
import { APPLICATION_FORMATS } from "./rows/applications.ts";
import { REQUEST_IN_MESSAGE } from "./rows/http/app-servers.ts";
import { JSON_FORMATS } from "./rows/json-schemas.ts";
import { WEB_FORMATS } from "./rows/web.ts";

const TEXT_FORMATS: readonly TextFormat[] = [...WEB_FORMATS, ...APPLICATION_FORMATS, REQUEST_IN_MESSAGE];

export interface Recognised<Format> {
  readonly format: Format;
  readonly fields: Fields;
}

const formatsByFirstCode: (readonly TextFormat[] | undefined)[] = [];

export function recogniseAmong(
  formats: readonly TextFormat[],
  text: string,
  program: string | undefined,
): Recognised<TextFormat> | undefined {
  for (const format of formats) {
    const fields = format.read(text, program);
    if (fields) return { format, fields };
  }
  return undefined;
}

export function recogniseText(text: string, program: string | undefined): Recognised<TextFormat> | undefined {
  // Every character beyond ASCII counts as one, so that the list stays short.
  const code = Math.min(text.charCodeAt(0) || 0, 128);
  formatsByFirstCode[code] ??= TEXT_FORMATS.filter(({ firstCharacter }) =>
    firstCharacter.test(String.fromCharCode(code)),
  );
  return recogniseAmong(formatsByFirstCode[code], text, program);
}

const JSON_KEYS = JSON_FORMATS.flatMap(({ keys }) => keys);
const ANY_JSON_KEY = new RegExp(`"(?:${JSON_KEYS.map(escapeRegex).join("|")})" ?:`);

export function recogniseJson(text: string, record: Fields): Recognised<JsonFormat> | undefined {
  if (!ANY_JSON_KEY.test(text)) return undefined;
  for (const format of JSON_FORMATS) {
    const fields = format.keys.some((key) => text.includes(`"${key}"`)) ? format.read(record) : undefined;
    if (fields) return { format, fields };
  }
  return undefined;
}

/** Every row of text, with its variants. */
export const ALL_TEXT_FORMATS: readonly TextFormat[] = [
  ...new Set(TEXT_FORMATS.flatMap((row) => [row, ...(row.variants ?? [])])),
];
