/** Turns nginx's `log_format` into a layout. Each variable gives the field of its own name. */
import { type Aliases, aliases, asAddress, inMs } from "../../fields/common-names.ts";
import { joinedLayout, type LayoutPart, type Variable } from "./layout.ts";

const DIRECTIVE = /^(?:log_format\s+\S+\s+|\w+\s+(?=escape=|'.*'\s*;\s*$))(?:escape=\w+\s+)?/s;
const QUOTED = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/gs;
const VARIABLE = /\$(?:\{(\w+)\}|(\w+))/;

/** With several upstreams or proxies, a variable has several values. */
const LIST = /[^\s,"|]+(?:(?:, | : |,)[^\s,"|]+)*/y;
const NUMBER = /-|\d+(?:\.\d+)?/y;
const SHAPES: ReadonlyArray<readonly [names: RegExp, shape: RegExp, isStrict?: boolean]> = [
  [/^status$/, /\d{3}|-/y, true],
  [/^time_local$/, /\d\d?\/\w{3}\/\d{4}:[\d:.]{8,18} [-+]\d{4}/y, true],
  [/^time_iso8601$/, /\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[-+]\d\d:?\d\d)/y, true],
  [
    /^(?:(?:body_)?bytes_(?:sent|received)|request_(?:time|length)|session_time|msec|duration_\w+|\w+_port|pid)$/,
    NUMBER,
    true,
  ],
  [/^(?:upstream_(?:addr|status|\w+_time|\w+_length|bytes_\w+)|\w+_x_forwarded_for)$/, LIST],
  [/^remote_addr$/, /[^\s"]+?(?=:\d+(?:[\s"]|$))|[\w.:%-]+/y],
  [/^request$/, /[A-Z]+ [^\s"]+ HTTP\/[\d.]+/y],
  [/^uri$/, /[^\s?"]*/y],
  [/^is_args$/, /\??/y],
  [/^query_string$/, /[^\s"]*/y],
  [/^(?:host|server_name|http_host)$/, /[\w.:-]+/y],
];
const ONE_WORD = /^(?:remote_addr|host|server_name|request_method|scheme|server_protocol|request_id)$/;

/** The meanings that these names have in a web server's own format, and may not have elsewhere. */
export const WEB_SERVER_ALIASES: Aliases = {
  ip: aliases("remote_addr realip_remote_addr http_x_real_ip http_cf_connecting_ip http_x_forwarded_for", asAddress),
  vhost: aliases("host server_name http_host"),
  upstream: aliases("upstream_addr"),
  duration_ms: aliases("session_time", inMs(1000)),
};

export function webServerVariable(name: string): Variable {
  const [, shape, isStrict] = SHAPES.find(([names]) => names.test(name)) ?? [];
  return { name, shape, isStrict, isOneWord: ONE_WORD.test(name) };
}

/** A configuration writes a tab or a quote with a backslash. */
export function withoutBackslashes(text: string): string {
  return text.replace(/\\(["'\\t])/g, (_, next: string) => (next === "t" ? "\t" : next));
}

/** Takes the format alone, the quoted strings that make it up, or the whole directive. */
function formatIn(pasted: string): string {
  const strings = pasted.replace(DIRECTIVE, "");
  const isQuoted =
    (strings !== pasted || strings.startsWith("'")) && /^[\s;]*$/.test(strings.replace(QUOTED, "").replace(/#.*/g, ""));
  if (!isQuoted) return strings === pasted ? pasted : strings.replace(/;$/, "");
  return [...strings.matchAll(QUOTED)].map(([, single, double]) => single ?? double).join("");
}

export function nginxLayout(pasted: string): LayoutPart[] {
  // Splitting by a pattern with two groups gives literal text at every third place.
  const pieces = withoutBackslashes(formatIn(pasted)).split(VARIABLE);
  return joinedLayout(
    pieces.map((piece, at) => (at % 3 === 0 || !piece ? (piece ?? "") : webServerVariable(piece.toLowerCase()))),
  );
}
