/** The fields that any line of text may have, whatever its format: `key=value` pairs, and JSON objects at its end. */
import { JsonFields } from "./json.ts";
import { LayeredFields } from "./layered.ts";
import { LogfmtFields } from "./logfmt.ts";
import type { Fields } from "./values.ts";

const OBJECT_START = /(?<=[\s:])\{ ?"/;
const STRING_OR_BRACKET = /"[^"\\]*(?:\\.[^"\\]*)*"?|[{}[\]]/g;
/** Monolog writes two objects after its message, and `[]` for one that is empty. */
const MAX_OBJECTS = 2;

/** The offset after the object or array that starts at `start`. Undefined if it does not end. */
function endOfValue(text: string, start: number): number | undefined {
  let depth = 0;
  STRING_OR_BRACKET.lastIndex = start;
  for (let token = STRING_OR_BRACKET.exec(text); token; token = STRING_OR_BRACKET.exec(text)) {
    if (token[0] === "{" || token[0] === "[") depth++;
    else if ((token[0] === "}" || token[0] === "]") && --depth === 0) return STRING_OR_BRACKET.lastIndex;
  }
  return undefined;
}

/** Undefined unless the text is nothing but objects. */
function objectsIn(text: string): Fields[] | undefined {
  if (text.endsWith("}") && !text.includes('} {"')) return [new JsonFields(text)];
  const objects: Fields[] = [];
  for (let start = 0, count = 0; count < MAX_OBJECTS && "{[".includes(text.charAt(start)); count++) {
    const end = endOfValue(text, start);
    if (end === undefined) break;
    if (text[start] === "{") objects.push(new JsonFields(text.slice(start, end)));
    if (end === text.length) return objects;
    start = end + 1;
  }
  return undefined;
}

export function freeTextFields(line: string): Fields {
  const text = line.endsWith(" ") ? line.trimEnd() : line;
  const start = text.endsWith("}") || text.endsWith(" []") ? text.search(OBJECT_START) : -1;
  const objects = start < 0 ? undefined : objectsIn(text.slice(start));
  return objects ? new LayeredFields(...objects, new LogfmtFields(text.slice(0, start))) : new LogfmtFields(line);
}
