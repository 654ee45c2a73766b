/** The one reader of a line, with all that is known about its log: the header of its columns, and the user's parsers. */
import { LayeredFields, LazyFields } from "../fields/layered.ts";
import { type Fields, textOf } from "../fields/values.ts";
import { type Level, levelNamed } from "../levels/names.ts";
import { headerColumnsOf } from "./columns.ts";
import { unwrap } from "./envelopes/unwrap.ts";
import { fieldsOf, formatOf, pairsOf } from "./fields-of.ts";
import { levelOf } from "./level-of.ts";
import type { ParserDefinition } from "./parsers/definition.ts";
import { compileParser } from "./parsers/parser.ts";

/** What a line cannot tell about itself. It is plain data, so that it can be sent to a thread. */
export interface LogLayout {
  /** The line that names the log's columns. */
  readonly header?: string | undefined;
  readonly parsers?: readonly ParserDefinition[] | undefined;
}

export interface LineReader {
  fieldsOf(line: string): Fields;
  formatOf(line: string): string;
  /** The line may be Latin-1 text. */
  levelOf(line: string): Level | undefined;
}

const MAX_READERS = 1000;
const PLAIN_READER: LineReader = { fieldsOf: (line) => fieldsOf(line), formatOf: (line) => formatOf(line), levelOf };

function readerWithColumns(header: string | undefined): LineReader {
  const columns = header === undefined ? undefined : headerColumnsOf(header);
  if (!columns) return PLAIN_READER;
  return {
    fieldsOf: (line) => {
      const cells = columns.read(line);
      return cells ? new LayeredFields(cells, new LazyFields(() => pairsOf(line))) : fieldsOf(line);
    },
    formatOf: (line) =>
      columns.read(line) || line.startsWith("#") || line.endsWith(header ?? "") ? columns.format : formatOf(line),
    levelOf,
  };
}

/** The fields of every parser that fits a line come before those that `builtIn` finds. */
function readerWithParsers(parsers: readonly ParserDefinition[], builtIn: LineReader): LineReader {
  const compiled = parsers.flatMap((parser) => compileParser(parser) ?? []);
  if (compiled.length === 0) return builtIn;
  const fitting = (line: string): { name: string; fields: Fields }[] => {
    const { envelopes, own } = unwrap(line);
    // A parser describes the program's own line, unless its start happens to look like an envelope.
    const texts = [own, ...[line, ...envelopes.map(({ inner }) => inner)].slice(0, -1).reverse()];
    return compiled.flatMap(({ name, read }) => {
      for (const text of texts) {
        const fields = read(text);
        if (fields) return { name, fields };
      }
      return [];
    });
  };
  const parsed = (line: string): Fields[] => fitting(line).map(({ fields }) => fields);
  return {
    fieldsOf: (line) => new LayeredFields(...parsed(line), new LazyFields(() => builtIn.fieldsOf(line))),
    formatOf: (line) => {
      const [first] = fitting(line);
      return first ? formatOf(line, first.name) : builtIn.formatOf(line);
    },
    levelOf: (line) =>
      levelNamed(textOf(new LayeredFields(...parsed(line)).get("level") ?? "").trim()) ?? levelOf(line),
  };
}

const byLayout = new WeakMap<LogLayout, LineReader>();
/** A thread gets a new copy of a layout with each batch of lines, so readers are also kept by the layout's text. */
const byText = new Map<string, LineReader>();

export function lineReaderFor(layout: LogLayout | undefined): LineReader {
  const known = layout ? byLayout.get(layout) : PLAIN_READER;
  if (known || !layout) return known ?? PLAIN_READER;
  const text = JSON.stringify(layout);
  const reader = byText.get(text) ?? readerWithParsers(layout.parsers ?? [], readerWithColumns(layout.header));
  if (byText.size >= MAX_READERS) byText.clear();
  byText.set(text, reader);
  byLayout.set(layout, reader);
  return reader;
}
