/** Turns the definition of a parser into a function that reads a line. */
import { CordwoodError, reason } from "../../../base/errors.ts";
import { CapturedFields } from "../../fields/captured.ts";
import { CommonlyNamedFields, commonNamesFrom } from "../../fields/common-names.ts";
import { JsonFields } from "../../fields/json.ts";
import { groupNamesOf, isRegularExpression, sourceOfPlaceholders } from "../../fields/placeholders.ts";
import type { Fields } from "../../fields/values.ts";
import { headerColumnsOf } from "../columns.ts";
import { recognisedFields } from "../fields-of.ts";
import { JSON_FORMATS } from "../rows/json-schemas.ts";
import { ALL_TEXT_FORMATS } from "../table.ts";
import { apacheLayout } from "./apache.ts";
import { kindOf, type ParserDefinition, type ParserKind } from "./definition.ts";
import { type LayoutPart, matchLayout, namesThatCutWords } from "./layout.ts";
import { nginxLayout, WEB_SERVER_ALIASES } from "./nginx.ts";
import { postgresLayouts, readPostgresLine } from "./postgres.ts";
import { coversStream } from "./scope.ts";

export interface CompiledParser {
  /** For `_format`. */
  readonly name: string;
  /** Undefined for a line that does not fit. */
  read(text: string): Fields | undefined;
  /** The fields whose values may start or end inside a word, so that the index cannot be asked for their outer words. */
  readonly cutsWords: readonly string[];
}

type ParserCompiler = (text: string) => Omit<CompiledParser, "name">;

const withCommonNames = (names: readonly string[]): string[] => [...names, ...commonNamesFrom(names)];

function webServerParser(layout: readonly LayoutPart[], example: string): ReturnType<ParserCompiler> {
  if (layout.every((part) => typeof part === "string")) throw new CordwoodError(`has no variable, such as ${example}`);
  const read = (text: string): Fields | undefined => {
    const captures = matchLayout(layout, text)?.captures;
    return captures && new CommonlyNamedFields(new CapturedFields(captures), WEB_SERVER_ALIASES);
  };
  const cutting = namesThatCutWords(layout);
  return {
    read,
    cutsWords: cutting.length > 0 ? [...withCommonNames(cutting), ...Object.keys(WEB_SERVER_ALIASES)] : [],
  };
}

function postgresParser(prefix: string): ReturnType<ParserCompiler> {
  const layouts = postgresLayouts(prefix);
  return {
    read: (text) => readPostgresLine(layouts, text),
    cutsWords: withCommonNames(layouts.flatMap(namesThatCutWords)),
  };
}

/** A last placeholder takes one word, as in the pipe `extract`, unless it is the message. */
function sourceOfParser(text: string): string {
  return sourceOfPlaceholders(text).replace(/\(\?<message>\\S\+\)$/, "(?<message>.*)");
}

function compilePattern(text: string): RegExp {
  const [, slashed, flag] = /^\/(.*\(\?.*)\/(i?)$/s.exec(text) ?? [];
  try {
    return new RegExp(
      slashed ?? (isRegularExpression(text) ? text.replaceAll("(?P<", "(?<") : sourceOfParser(text)),
      flag,
    );
  } catch (cause) {
    throw new CordwoodError(`is not a valid pattern: ${reason(cause).replace(/^.*: /s, "")}`, { cause });
  }
}

function extractParser(text: string): ReturnType<ParserCompiler> {
  const pattern = compilePattern(text);
  const names = groupNamesOf(pattern);
  if (names.length === 0) throw new CordwoodError("names no field; write each as <name>, as in took <duration_ms>ms");
  const read = (line: string): Fields | undefined => {
    const groups = pattern.exec(line)?.groups;
    return groups && new CommonlyNamedFields(new CapturedFields(groups));
  };
  const cuts = (name: string): boolean =>
    isRegularExpression(text) || new RegExp(String.raw`[\w>]<${name}>|<${name}>[\w<]`).test(text);
  return { read, cutsWords: withCommonNames(names.filter(cuts)) };
}

function headerParser(header: string): ReturnType<ParserCompiler> {
  const columns = headerColumnsOf(header) ?? headerColumnsOf(`#Fields: ${header}`);
  if (!columns || columns.names.length < 2) throw new CordwoodError("must be a header line, such as time,user,action");
  return { read: columns.read, cutsWords: [] };
}

/** These formats are recognised without a parser, so naming one changes nothing. */
const ALWAYS_RECOGNISED = ["json", "logfmt", "syslog", "docker", "cri", "csv", "w3c", "zeek"];

/** A named row is tried before all others, and also on lines that no envelope attributes to its program. */
function formatParser(written: string): ReturnType<ParserCompiler> {
  const name = written.toLowerCase().replace(/[\s_]+/g, "-");
  const row = ALL_TEXT_FORMATS.find((each) => each.name === name);
  const jsonRow = JSON_FORMATS.find((each) => each.name === name);
  const known = [...new Set([...ALL_TEXT_FORMATS, ...JSON_FORMATS].map((each) => each.name).concat(ALWAYS_RECOGNISED))];
  if (!known.includes(name)) throw new CordwoodError(`must be one of ${known.sort().join(", ")}`);
  const read = (text: string): Fields | undefined => {
    if (jsonRow && text.startsWith("{")) return jsonRow.read(new JsonFields(text));
    const fields = row?.read(text, name);
    return row && fields && recognisedFields({ format: row, fields }, text, name);
  };
  return { read, cutsWords: [] };
}

const COMPILERS: Readonly<Record<ParserKind, ParserCompiler>> = {
  nginx: (text) => webServerParser(nginxLayout(text), "$status"),
  apache: (text) => webServerParser(apacheLayout(text), "%>s"),
  postgres: postgresParser,
  extract: extractParser,
  header: headerParser,
  format: formatParser,
};

/** Undefined for a parser that only names an encoding. The message of a CordwoodError completes "KIND ...". */
export function compileParser(parser: ParserDefinition): CompiledParser | undefined {
  const kind = kindOf(parser);
  return (
    kind && {
      name: kind === "format" ? (parser.format ?? kind) : `${kind} parser`,
      ...COMPILERS[kind](parser[kind] ?? ""),
    }
  );
}

/** Returns a function that gives a stream's parsers, in their order. It gives the same list for the same stream. */
export function parserFinder(parsers: readonly ParserDefinition[]): (stream: string) => readonly ParserDefinition[] {
  const byStream = new Map<string, readonly ParserDefinition[]>();
  return (stream) => {
    const found = byStream.get(stream) ?? parsers.filter((parser) => coversStream(parser, stream));
    byStream.set(stream, found);
    return found;
  };
}
