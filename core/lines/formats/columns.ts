/** Logs that name their columns in a header: W3C extended logs such as IIS's and CloudFront's, Zeek, VPC flow logs and CSV. */
import { type Aliases, aliases, CommonlyNamedFields, type Conversion, inMs } from "../fields/common-names.ts";
import { type Fields, typedValue, type Value } from "../fields/values.ts";

export interface HeaderColumns {
  /** For `_format`. */
  readonly format: string;
  readonly names: readonly string[];
  /** Undefined for a line that does not have these columns, such as a comment or the header itself. */
  read(line: string): Fields | undefined;
}

const MAX_HEADER_LENGTH = 16_384;
const DIRECTIVE = /^#(F|f)ields[:\t] *(\S.*)$/;
const VPC_COLUMN = /(?:^| )(?:srcaddr|dstaddr|interface-id|log-status)(?: |$)/;
const CSV_NAME = /^[\p{L}_@$#][\p{L}\p{N}_@$#%. ()[\]/:-]{0,63}$/u;
const CSV_DELIMITERS = [",", "\t", ";", "|"];
const MAX_WORDS_IN_NAME = 4;

/** IIS gives whole milliseconds. CloudFront, and the W3C's own text, give seconds with a fraction. */
const timeTaken: Conversion = (value, fields) =>
  inMs(fields.get("x-edge-location") !== undefined || String(value).includes(".") ? 1000 : 1)(value, fields);

const ALIASES: Readonly<Record<string, Aliases>> = {
  w3c: { duration_ms: aliases("time-taken", timeTaken), vhost: aliases("x-host-header cs-host cs(Host)") },
  zeek: { duration_ms: aliases("duration", inMs(1000)), bytes: aliases("response_body_len resp_bytes") },
};

/** A cell may be in double quotes, and then has `""` for a quote. */
function cellsOf(line: string, delimiter: string): string[] {
  if (!line.includes('"')) return line.split(delimiter);
  const cells: string[] = [];
  for (let start = 0; start <= line.length; ) {
    let close = line[start] === '"' ? line.indexOf('"', start + 1) : -1;
    while (close >= 0 && line[close + 1] === '"') close = line.indexOf('"', close + 2);
    const next = line.indexOf(delimiter, Math.max(close, start));
    const end = next < 0 ? line.length : next;
    cells.push(
      close === end - 1 && close > start ? line.slice(start + 1, close).replaceAll('""', '"') : line.slice(start, end),
    );
    start = end + 1;
  }
  return cells;
}

/**
 * A quoted cell of CSV may have a line break in it. The row's first line then has its first cells, and its last line
 * has the last ones. Undefined for a line that does not fit `count` columns.
 */
function csvCellsOf(line: string, delimiter: string, count: number): string[] | undefined {
  const cells = cellsOf(line, delimiter);
  const quotes = line.includes('"') && line.split('"').length % 2 === 0 ? line.replaceAll('""', "__") : "";
  const first = quotes.indexOf('"');
  const last = quotes.lastIndexOf('"');
  const endsRow = first >= 0 && (quotes[first + 1] ?? delimiter) === delimiter;
  const startsRow = last >= 0 && (quotes[last - 1] ?? delimiter) === delimiter && !(endsRow && last === 0);
  if (cells.length === count && !startsRow) return cells;
  if (!startsRow && !endsRow) return undefined;
  const own = cellsOf(startsRow ? `${line}"` : `"${line}`, delimiter);
  if (own.length > count) return undefined;
  return startsRow ? own : [...Array<string>(count - own.length + 1).fill(""), ...own.slice(1)];
}

/** CloudFront has spaces in its header, and tabs in its lines. */
function spacedCellsOf(line: string, delimiter: string, count: number): string[] | undefined {
  const isSpaced = delimiter === " " && !line.includes("\t");
  const cells = isSpaced ? cellsOf(line.trimEnd(), " ") : cellsOf(line, delimiter === " " ? "\t" : delimiter);
  return cells.length === count ? cells : undefined;
}

class CellFields implements Fields {
  readonly #names: readonly string[];
  readonly #places: ReadonlyMap<string, number>;
  readonly #cells: readonly string[];

  constructor(names: readonly string[], places: ReadonlyMap<string, number>, cells: readonly string[]) {
    this.#names = names;
    this.#places = places;
    this.#cells = cells;
  }

  get(name: string): Value | undefined {
    const cell = this.#cells[this.#places.get(name) ?? -1];
    return cell ? typedValue(cell) : undefined;
  }

  names(): string[] {
    return this.#names.filter((name) => this.get(name) !== undefined);
  }
}

/** A column such as `Client IP` also answers to `client_ip`, which needs no quotes in a query and may be an alias. */
function placesOf(names: readonly string[]): Map<string, number> {
  const plain = names.map((name, at) => [name.toLowerCase().replace(/ +/g, "_"), at] as const);
  return new Map([...plain, ...names.map((name, at) => [name, at] as const)]);
}

function columns(format: string, header: string, names: readonly string[], delimiter: string): HeaderColumns {
  const places = placesOf(names);
  const read = (line: string): Fields | undefined => {
    if (line === header || (line[0] === "#" && header[0] === "#")) return undefined;
    const cells = (format === "csv" ? csvCellsOf : spacedCellsOf)(line, delimiter, names.length);
    return cells && new CommonlyNamedFields(new CellFields(names, places, cells), ALIASES[format]);
  };
  return { format, names, read };
}

function csvColumns(header: string): HeaderColumns | undefined {
  for (const delimiter of CSV_DELIMITERS) {
    const names = cellsOf(header, delimiter).map((name) => name.trimEnd());
    const isName = (name: string, at: number): boolean =>
      name === ""
        ? at === 0 || at === names.length - 1
        : CSV_NAME.test(name) && name.split(" ").length <= MAX_WORDS_IN_NAME;
    if (names.filter(Boolean).length > 1 && names.every(isName)) return columns("csv", header, names, delimiter);
  }
  return undefined;
}

/** Undefined unless the line, which has no line end, names columns. */
export function headerColumnsOf(header: string): HeaderColumns | undefined {
  if (header.length > MAX_HEADER_LENGTH) return undefined;
  const [, initial, list] = DIRECTIVE.exec(header) ?? [];
  if (list) {
    const delimiter = ["\t", ","].find((each) => list.includes(each)) ?? " ";
    const names = list.trim().split(delimiter === " " ? / +/ : delimiter);
    return columns(initial === "F" ? "w3c" : "zeek", header, names, delimiter);
  }
  const isVpc = VPC_COLUMN.test(header) && /^[a-z][a-z\d -]*$/.test(header);
  return isVpc ? columns("vpc-flow", header, header.trim().split(" "), " ") : csvColumns(header);
}
