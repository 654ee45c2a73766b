/** Turns Apache's `LogFormat` into a layout. A directive gives the field that nginx's variable of the same meaning does. */
import { CordwoodError } from "../../../base/errors.ts";
import { joinedLayout, type LayoutPart } from "./layout.ts";
import { webServerVariable, withoutBackslashes } from "./nginx.ts";

const WHOLE_DIRECTIVE =
  /^(?:LogFormat|CustomLog\s+\S+)\s+"((?:[^"\\]|\\.)*)"|^"((?:[^"\\]|\\.)*\\"(?:[^"\\]|\\.)*)"(?:\s+[\w-]+)?$/is;
/** The groups are the argument and the letter. Before them may stand `<`, `>` and a list of statuses. */
const DIRECTIVE = /%[<>!\d,]*(?:\{([^}]*)\})?[<>]?(\^\w\w|.?)/g;

const NAMES: Readonly<Record<string, string>> = {
  a: "remote_addr",
  A: "server_addr",
  b: "body_bytes_sent",
  B: "body_bytes_sent",
  D: "duration_us",
  f: "request_filename",
  h: "remote_addr",
  H: "server_protocol",
  I: "bytes_received",
  k: "connection_requests",
  l: "ident",
  L: "request_id",
  m: "request_method",
  O: "bytes_sent",
  p: "server_port",
  P: "pid",
  q: "query_string",
  r: "request",
  R: "handler",
  s: "status",
  S: "bytes_transferred",
  T: "duration_s",
  u: "remote_user",
  U: "uri",
  v: "server_name",
  V: "server_name",
  X: "connection_status",
  "^FB": "first_byte_us",
};
/** By letter, what comes before the argument in the field's name. */
const PREFIXES: Readonly<Record<string, string>> = {
  i: "http_",
  o: "sent_http_",
  C: "cookie_",
  e: "",
  n: "",
  x: "",
  c: "",
  "^ti": "trailer_",
  "^to": "sent_trailer_",
};
const WITH_ARGUMENT: Readonly<Record<string, string>> = {
  "ms T": "duration_ms",
  "us T": "duration_us",
  "remote p": "remote_port",
  "tid P": "thread",
  "hextid P": "thread",
  "c a": "peer_addr",
};

/** A time has as many words as its `strftime` format. */
function timeParts(argument: string | undefined): LayoutPart[] {
  if (argument === undefined) return ["[", webServerVariable("time_local"), "]"];
  const spaces = argument.split(/ +/).length - 1;
  return [{ name: "time", shape: new RegExp(String.raw`(?:\S+ +){${spaces}}[^\s\]"|,]+`, "y") }];
}

function partsOf(whole: string, argument: string | undefined, letter: string): LayoutPart[] {
  if (letter === "%") return ["%"];
  if (letter === "t") return timeParts(argument);
  const prefix = argument === undefined ? undefined : PREFIXES[letter];
  const named = prefix === undefined ? undefined : prefix + argument?.toLowerCase().replace(/\W+/g, "_");
  const name = named ?? WITH_ARGUMENT[`${argument} ${letter}`] ?? NAMES[letter];
  if (name === undefined) throw new CordwoodError(`has ${whole}, which is not a directive of Apache's LogFormat`);
  return [webServerVariable(name)];
}

export function apacheLayout(pasted: string): LayoutPart[] {
  const [, ofDirective, quoted] = WHOLE_DIRECTIVE.exec(pasted.replace(/\\\r?\n\s*/g, "")) ?? [];
  const format = withoutBackslashes(ofDirective ?? quoted ?? pasted);
  const parts: LayoutPart[] = [];
  let end = 0;
  for (const { 0: whole, 1: argument, 2: letter = "", index } of format.matchAll(DIRECTIVE)) {
    parts.push(format.slice(end, index), ...partsOf(whole, argument, letter));
    end = index + whole.length;
  }
  return joinedLayout([...parts, format.slice(end)]);
}
