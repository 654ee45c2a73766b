/** Makes a template's values safe for where they go. */
import type { Escape } from "./template.ts";

const JSON_SCALAR = /^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false|null)$/;

/**
 * For a template that is a JSON document. Between quotes a value is escaped, and elsewhere it becomes one JSON value,
 * so no value can change the document's structure. `escapeText` is applied to every string first.
 */
export function inJson(escapeText: (text: string) => string = (text) => text): Escape {
  const escapeStrings = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? escapeText(value) : value;
  return (text, { isJson, isInQuotes }) => {
    if (isInQuotes) return JSON.stringify(escapeText(text)).slice(1, -1);
    if (isJson) return JSON.stringify(JSON.parse(text), escapeStrings);
    return JSON_SCALAR.test(text) ? text : JSON.stringify(escapeText(text));
  };
}
