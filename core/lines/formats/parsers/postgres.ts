/** Reads PostgreSQL's lines by their `log_line_prefix`. */
import { CordwoodError } from "../../../base/errors.ts";
import { CapturedFields } from "../../fields/captured.ts";
import { aliases, CommonlyNamedFields } from "../../fields/common-names.ts";
import { LayeredFields } from "../../fields/layered.ts";
import type { Fields } from "../../fields/values.ts";
import { postgresMessageFields } from "../rows/postgres-message.ts";
import { joinedLayout, type LayoutPart, matchLayout, type Variable } from "./layout.ts";

const SETTING = /^(?:log_line_prefix\s*=?\s*)?'((?:[^']|'')*)'\s*(?:#.*)?$/is;
/** The groups are the padding and the letter. */
const ESCAPE = /%(-?\d*)(.?)/g;

const strict = (name: string | undefined, shape: RegExp): Variable => ({ name, shape, isStrict: true });
const TIME = strict("time", /\d{4}-\d\d-\d\d [\d:.]{8,12} (?:[A-Za-z]+|[-+]\d\d(?::?\d\d(?!\d|\.))?)/y);
const PADDING: Variable = { name: undefined, shape: / */y };
/** Such as `LOG:`, in any language, with the two spaces that follow it. It ends the prefix. */
const SEVERITY = /\p{Lu}{3,15}\d?: {2}/u;

const VARIABLES: Readonly<Record<string, Variable>> = {
  a: { name: "application" },
  b: { name: "backend_type" },
  c: { name: "session_id", shape: /[\da-f]+\.[\da-f]+/y },
  d: { name: "database" },
  e: { name: "sql_state", shape: /[\dA-Z]{5}/y },
  h: { name: "remote_addr" },
  i: { name: "command" },
  l: strict("session_line", /\d+/y),
  L: { name: "server_addr" },
  m: TIME,
  n: strict("time", /[\d.]+/y),
  p: strict("pid", /\d+/y),
  P: strict("leader_pid", /\d*/y),
  Q: strict("query_id", /-?\d*/y),
  r: { name: "remote" },
  s: { ...TIME, name: "session_start" },
  t: TIME,
  u: { name: "user" },
  v: { name: "virtual_transaction" },
  x: strict("transaction", /\d*/y),
};

/** A process with no session stops its prefix at `%q`, so a prefix with `%q` gives two layouts, the longer first. */
export function postgresLayouts(pasted: string): LayoutPart[][] {
  // YAML drops the space that ends most prefixes, unless they are in quotes. So no layout ends in a space.
  const prefix = (SETTING.exec(pasted)?.[1]?.replaceAll("''", "'") ?? pasted).trimEnd();
  const parts: LayoutPart[] = [];
  const shorter: LayoutPart[][] = [];
  let end = 0;
  for (const { 0: whole, 1: padding, 2: letter = "", index } of prefix.matchAll(ESCAPE)) {
    parts.push(prefix.slice(end, index));
    end = index + whole.length;
    const variable = letter === "%" ? "%" : VARIABLES[letter];
    if (letter === "q") shorter.push([...parts]);
    else if (variable) parts.push(...(padding ? [PADDING, variable, PADDING] : [variable]));
    else throw new CordwoodError(`has ${whole}, which is not an escape of PostgreSQL's log_line_prefix`);
  }
  return [[...parts, prefix.slice(end)], ...shorter].map(joinedLayout);
}

/** `%r` is the host with its port in brackets. */
const ALIASES = { ip: aliases("remote", (remote) => String(remote).replace(/\(\d+\)$/, "")) };

export function readPostgresLine(layouts: readonly LayoutPart[][], text: string): Fields | undefined {
  const prefix = text.slice(0, Math.max(text.search(SEVERITY), 0));
  for (const layout of layouts) {
    const match = matchLayout(layout, prefix);
    if (!match || prefix.slice(match.end).trim() !== "") continue;
    const captures = Object.entries(match.captures).map(([name, capture]) => [name, capture.trim() || undefined]);
    const own = new CommonlyNamedFields(new CapturedFields(Object.fromEntries(captures)), ALIASES);
    return new LayeredFields(own, postgresMessageFields(text.slice(prefix.length)));
  }
  return undefined;
}
