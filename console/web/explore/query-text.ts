/** Edits the text of a query. The server parses it; the page needs only to find the end of the filter, and to quote. */

const QUOTED_OR_PIPE =
  /"(?:[^"\\]|\\.)*"|`[^`]*`|“[^”]*”|(?<![^\s(:~!-])(?:'(?:[^'\\]|\\.)*'(?!\w)|\/(?:(?!\|\s*math\s)[^/\\]|\\.)+\/[ic]?(?=[\s)|]|$))|\|\|?/gs;

/** Splits a query into its filter, and its pipes without their `|`. */
function splitQuery(query: string): { filter: string; pipes: string[] } {
  const text = query.replace(/^\s*(?=stats\s+\w+\()/, "| ");
  const cuts = [...text.matchAll(QUOTED_OR_PIPE)].flatMap((match) => (match[0] === "|" ? [match.index] : []));
  const [filter = "", ...pipes] = [-1, ...cuts].map((start, at) => text.slice(start + 1, cuts[at]).trim());
  return { filter, pipes };
}

const PLAIN_VALUE = /^(?!(?:OR|AND|NOT)$)\w[\w.@-]*$/;
/** The server cuts the values in its list of fields to this length. */
const MAX_FACET_LENGTH = 300;

const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;

export const writtenName = (field: string): string => (/^[A-Za-z_@][\w@.-]*$/.test(field) ? field : quoted(field));
export const writtenValue = (value: string): string => (PLAIN_VALUE.test(value) ? value : quoted(value));

/** The filter for one value. It tells `Bob` from `bob` and `42` from `042`, except in the names of hosts and streams. */
export function fieldTest(field: string, value: string): string {
  if (/^_(?:host|stream|level)$/.test(field)) return `${field}:${writtenValue(value)}`;
  return `${writtenName(field)}:==${PLAIN_VALUE.test(value) ? value : JSON.stringify(value)}`;
}

/** The filter for a value in the list of fields, which counts long values by their start. */
export function facetTest(field: string, value: string): string {
  return value.length === MAX_FACET_LENGTH
    ? `${writtenName(field)}:==${JSON.stringify(value)}*`
    : fieldTest(field, value);
}

const isRowPipe = (pipe: string): boolean => /^(?:extract|parse|math|where|filter)\b/i.test(pipe);

/** The query that gives the lines behind a result: the filter, with the `extract`, `math` and `where` pipes that follow it. */
export function linesQuery(query: string): string {
  const { filter, pipes } = splitQuery(query);
  const end = pipes.findIndex((pipe) => !isRowPipe(pipe));
  return [filter || "*", ...pipes.slice(0, end < 0 ? undefined : end)].join(" | ");
}

/** False if a query's pipes sum its lines up, or choose among them by their order. */
export const givesAllItsLines = (query: string): boolean => splitQuery(query).pipes.every(isRowPipe);

function conjunction(filter: string, condition: string): string {
  if (filter === "" || filter === "*") return condition;
  if (/\bOR\b|\|\|/.test(filter)) return `(${filter}) ${condition}`;
  return ` ${filter} `.includes(` ${condition} `) ? filter : `${filter} ${condition}`;
}

/** Narrows a query by a condition. After `extract` or `math`, the condition may name a field that the filter cannot see. */
export function withCondition(query: string, condition: string): string {
  const { filter, pipes } = splitQuery(query);
  const rowPipes = splitQuery(linesQuery(query)).pipes;
  if (!rowPipes.some((pipe) => /^(?:extract|parse|math)/i.test(pipe)))
    return [conjunction(filter, condition), ...pipes].join(" | ");
  return [filter || "*", ...pipes.toSpliced(rowPipes.length, 0, `where ${condition}`)].join(" | ");
}
