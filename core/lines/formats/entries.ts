/** An entry is a line with the lines that continue it, such as an error and its stack trace. */
import { lineEnd } from "../../base/lines.ts";
import { unwrap } from "./envelopes/unwrap.ts";
import { ALL_TEXT_FORMATS } from "./table.ts";

/** The lines of stack traces, by language. Any indented or empty line continues an entry too. */
const TRACE_LINES = {
  java: /Caused by|Suppressed:|[\w.$]+(?:Exception|Error)(?::|\r?$)/,
  python: /Traceback \(|During handling|The above exception |KeyboardInterrupt\r?$/,
  go: /goroutine \d|created by [\w./-]+\.|\[signal SIG|[a-z]+\.[\w.-]+\/[\w./-]{1,200}\.[\w.(*)[\]]{1,100}\r?$|(?:panic|[\w/-]+\.[\w./(*)[\]-]{1,200})\((?:0x|\{0x|\.\.\.|\)\r?$)/,
  php: /#\d+ (?:\/|\[internal|\{main|Command line)|(?:\[[^\]]{20,60}\] )?(?:PHP )?Stack trace:|(?:\[[^\]]{20,60}\] )?PHP +\d+\. /,
  dotNet: /--- End of /,
  rust: /stack backtrace:|note: run with `RUST_BACKTRACE/,
  javaScript: /[}\]][,;]?\r?$/,
};
const TRACE_LINE = Object.values(TRACE_LINES).map(({ source }) => source);
const CONTINUATION = new RegExp(String.raw`^(?:[ \t]|#011|\r?$|${TRACE_LINE.join("|")})`);
/** Where several writers share a log, an entry goes on past at most this many of the others' lines, and this much time. */
const MAX_GAP_LINES = 100;
const MAX_GAP_MS = 5000;
const WITH_ENTRY_RULE = ALL_TEXT_FORMATS.filter(({ continuesEntry }) => continuesEntry);

/** Gives the time of a line's own stamp, or NaN. Undefined for a log without stamps. */
type OptionalTimeReader = ((line: string) => number) | undefined;

interface PlacedLine {
  readonly text: string;
  readonly own: string;
  /** Undefined for a line with no envelope. */
  readonly channel: string | undefined;
  readonly timeMs: number;
}

function placed(text: string, readStamp: OptionalTimeReader): PlacedLine {
  const { envelopes, own } = unwrap(text);
  const channel = envelopes.length > 0 ? envelopes.map((envelope) => envelope.channel()).join("\n") : undefined;
  return { text, own, channel, timeMs: readStamp?.(text) ?? 0 };
}

function continues({ own, timeMs }: PlacedLine, previous: PlacedLine | undefined): boolean {
  for (const format of WITH_ENTRY_RULE) {
    const answer = format.continuesEntry?.(own, previous?.own ?? "");
    if (answer !== undefined) return answer;
  }
  // A line without a timestamp continues an entry. But syslog and Docker stamp every line, and an undated log stamps
  // none, so the line's own text is tested too.
  return Number.isNaN(timeMs) || CONTINUATION.test(own);
}

export interface EntryText {
  /** The offset of the entry's first line. */
  readonly start: number;
  text: string;
}

interface OpenEntry {
  readonly entry: EntryText;
  readonly last: PlacedLine;
  readonly lineNumber: number;
}

/** The entries of some whole lines, in the order of their first lines. */
export function entriesOf(text: string, readStamp: OptionalTimeReader): EntryText[] {
  const entries: EntryText[] = [];
  const byChannel = new Map<string, OpenEntry>();
  let latest: OpenEntry | undefined;
  for (let start = 0, lineNumber = 0; start < text.length; lineNumber++) {
    const end = lineEnd(text, start);
    const line = placed(text.slice(start, end), readStamp);
    const open = line.channel === undefined ? latest : byChannel.get(line.channel);
    const isNear =
      open === latest ||
      (open && lineNumber - open.lineNumber <= MAX_GAP_LINES && !(line.timeMs - open.last.timeMs > MAX_GAP_MS));
    const continued = open && isNear && continues(line, open.last) ? open.entry : undefined;
    const entry = continued ?? { start, text: line.text };
    if (continued) continued.text += `\n${line.text}`;
    else entries.push(entry);
    start = end + 1;
    latest = { entry, last: line, lineNumber };
    if (line.channel !== undefined) byChannel.set(line.channel, latest);
  }
  return entries;
}

/** The first offset in `text` at which no entry that started earlier goes on. `lineBefore` comes just before the text. */
export function firstEntryBoundary(text: string, lineBefore: string, readStamp: OptionalTimeReader): number {
  const before = placed(lineBefore, readStamp);
  const lastOf = new Map([[before.channel, before]]);
  /** The channels that have started an entry since the boundary. */
  const started = new Set<string | undefined>();
  let boundary = 0;
  for (let start = 0, gap = 0; start < text.length && gap < MAX_GAP_LINES; gap++) {
    const end = lineEnd(text, start);
    const line = placed(text.slice(start, end), readStamp);
    const hasStarted = line.channel === undefined ? started.size > 0 : started.has(line.channel);
    start = Math.min(end + 1, text.length);
    if (!continues(line, lastOf.get(line.channel))) {
      if (line.channel === undefined) break;
      started.add(line.channel);
    } else if (!hasStarted) {
      boundary = start;
      gap = -1;
      started.clear();
    }
    lastOf.set(line.channel, line);
  }
  return boundary;
}
