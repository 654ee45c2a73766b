/** Finds the lines that name a log's columns. */
import { HASH, NEWLINE } from "../../../base/ascii.ts";
import { fromBytes } from "../../../base/text.ts";
import { headerColumnsOf } from "../columns.ts";

const START_BYTES = 32_768;
/** Two delimiters that are not followed by a space as in prose, or the start of a W3C line, or a VPC's interface. */
const TABULAR =
  /^[^\t]*\t[^\t]*\t|^[^,]*,[^ ,]?[^,]*,(?! )|^[^;]*;(?! )|^[^|]*\|(?! )|^\d{4}-\d\d-\d\d [\d:]{8} (?:W3SVC|[\da-f]*[.:][\da-f.:%]+ |[A-Z]{3,7} \/|\d+ )|(?:^| )eni-/;

export interface FoundHeader {
  /** The offset of the header's line. */
  readonly start: number;
  readonly text: string;
}

const cleaned = (line: string): string => line.replace(/^\ufeff|\r$/g, "");

function lineAt(bytes: Buffer, start: number): string {
  const end = bytes.indexOf(NEWLINE, start);
  return cleaned(fromBytes(bytes.subarray(start, Math.min(end < 0 ? bytes.length : end, start + START_BYTES))));
}

/** A CSV header has no mark of its own, so it must be a file's first line, and the next line must fit it. */
function openingHeader(bytes: Buffer): FoundHeader[] {
  const text = lineAt(bytes, 0);
  const columns = text.startsWith("#") ? undefined : headerColumnsOf(text);
  const nextStart = columns ? bytes.indexOf(NEWLINE) + 1 || bytes.length : 0;
  const next = columns && nextStart < bytes.length ? lineAt(bytes, nextStart) : undefined;
  // An odd number of quotes is a cell with a line break in it.
  const fits = next === undefined || (/\d/.test(next) && (columns?.read(next) || next.split('"').length % 2 === 0));
  return columns && fits ? [{ start: 0, text }] : [];
}

function directives(bytes: Buffer, mark: string): FoundHeader[] {
  const found: FoundHeader[] = [];
  for (let start = bytes.indexOf(mark); start >= 0; start = bytes.indexOf(mark, start + 1)) {
    const startsLine = start === 0 || bytes[start - 1] === NEWLINE || (start === 3 && bytes[0] === 0xef);
    const text = startsLine ? lineAt(bytes, start) : "";
    if (text && headerColumnsOf(text)) found.push({ start: start === 3 && bytes[0] === 0xef ? 0 : start, text });
  }
  return found;
}

/** A later line of CSV is a header if most of its cells are names from the header before it. */
function laterCsvHeaders(bytes: Buffer, current: string | undefined): FoundHeader[] {
  const columns = current === undefined ? undefined : headerColumnsOf(current);
  if (columns?.format !== "csv") return [];
  const names = columns.names.filter(Boolean);
  const starts = new Set<number>();
  // A short name would be found in every row, and each row would then be tested.
  for (const name of names.toSorted((a, b) => b.length - a.length).slice(0, 2)) {
    for (
      let at = bytes.indexOf(name);
      at >= 0;
      at = bytes.indexOf(name, bytes.indexOf(NEWLINE, at) + 1 || bytes.length)
    )
      starts.add(bytes.lastIndexOf(NEWLINE, at) + 1);
  }
  const isHeader = ({ text }: FoundHeader): boolean => {
    const cells = headerColumnsOf(text)?.names ?? [];
    return 2 * cells.filter((cell) => names.includes(cell)).length > Math.max(cells.length, 2);
  };
  return [...starts]
    .sort((a, b) => a - b)
    .map((start) => ({ start, text: lineAt(bytes, start) }))
    .filter(isHeader);
}

/** The headers among some whole lines, in order. `current` is the header that holds before them. */
export function headersIn(bytes: Buffer, startsFile: boolean, current: string | undefined): FoundHeader[] {
  const mayBeZeek = current?.startsWith("#fields") || bytes[0] === HASH;
  const opening = startsFile ? openingHeader(bytes) : [];
  const later = laterCsvHeaders(bytes, opening[0]?.text ?? current).slice(opening.length);
  const found = [...opening, ...later, ...directives(bytes, "#Fields:")].sort((a, b) => a.start - b.start);
  return found.length === 0 && mayBeZeek ? directives(bytes, "#fields\t") : found;
}

/** True if the first of some lines has the columns that a header names. */
export function fitsHeader(bytes: Buffer, header: string): boolean {
  return headerColumnsOf(header)?.read(lineAt(bytes, 0)) !== undefined;
}

/** True if the first of some lines looks like cells, so that it is worth looking for a header at the start of its file. */
export function mayHaveColumns(bytes: Buffer): boolean {
  const line = lineAt(bytes, 0);
  return !line.startsWith("{") && !line.includes('] "') && TABULAR.test(line);
}
