/** Chooses the fields that get columns, from a sample of a file's first lines. */
import { gzipSync } from "node:zlib";
import { globMatcher } from "../../base/glob.ts";
import { compareText } from "../../base/text.ts";
import { commonNamesFrom } from "../../lines/fields/common-names.ts";
import { textOf, type Value } from "../../lines/fields/values.ts";
import { LINE_COLUMNS, type LogLine } from "../../reading/query/fields/log-line.ts";
import { isSourceField } from "../../reading/query/fields/source-fields.ts";
import type { ColumnSettings } from "../../settings/columns.ts";
import { LEVEL_FIELD } from "../../storage/columns/names.ts";
import { type Vector, VectorBuilder } from "../../storage/columns/vector.ts";
import { MAX_VALUE_LENGTH, ROWS_IN_GROUP } from "../../storage/columns/write.ts";

const DEFAULT_BUDGET = 0.2;
/** Without this minimum, a small log would get no columns, and would be scanned beside every large one. */
const LEAST_BUDGET_BYTES = 4096;
const MAX_FIELDS = 32;
const LISTED_LINES = 2000;
/**
 * These fields are chosen first, both among the small fields and among the large ones. They get a column even where no
 * line has them, which takes almost no room and lets a query about the whole fleet pass over such a stream.
 */
const USUAL_FIELDS = ["status", "duration_ms", "user", "method", "bytes", "ip"];
/** The fields that each take at most this share of the budget come before all larger ones. */
const SMALL_SHARE = 1 / 6;
/** A field with a different value in more than this share of many lines is an id or free text. The index serves those. */
const UNIQUE_SHARE = 0.9;
const MANY_LINES = 1000;

/** The lines of a file that is about to be made, and the stored size of their archives. */
export interface FileSize {
  readonly lines: number;
  readonly storedBytes: number;
}

function vectorOf(sample: readonly LogLine[], read: (line: LogLine, at: number) => Value | undefined): Vector {
  const vector = new VectorBuilder(sample.length);
  for (const [at, line] of sample.entries()) vector.add(read(line, at));
  return vector;
}

/**
 * About how many bytes a sample's rows take in a row group of `groupRows`: their codes, and their share of the
 * dictionary. The more of the sample's values occur once, the more that dictionary grows with the rows.
 */
function bytesOf({ codes, values }: Vector, groupRows: number): number {
  if (values.length === 1) return 0;
  const counts = new Float64Array(values.length);
  for (const code of codes) (counts[code] as number)++;
  const entropy = counts.reduce((sum, count) => (count > 0 ? sum + count * Math.log2(codes.length / count) : sum), 0);
  const growth = counts.filter((count) => count === 1).length / values.length;
  const dictionaryShare = Math.max(groupRows / codes.length, 1) ** (growth - 1);
  // Packing codes at one width loses a part of what their entropy promises.
  return (1.2 * entropy) / 8 + dictionaryShare * gzipSync(JSON.stringify(values), { level: 1 }).length;
}

function isWorthless({ codes, values }: Vector): boolean {
  const isUnique = codes.length >= MANY_LINES && values.length > UNIQUE_SHARE * codes.length;
  const longValues = values.filter((value) => value !== undefined && textOf(value).length > MAX_VALUE_LENGTH).length;
  return isUnique || 2 * longValues > values.length;
}

/** The fields that the sample's lines have most often. */
function commonFieldsOf(sample: readonly LogLine[]): string[] {
  const counts = new Map<string, number>();
  const step = Math.ceil(sample.length / LISTED_LINES);
  for (const line of sample.filter((_, at) => at % step === 0))
    for (const name of line.names()) counts.set(name, (counts.get(name) ?? 0) + 1);
  const byCount = [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || compareText(a, b));
  return byCount
    .map(([name]) => name)
    .filter(canHaveColumn)
    .slice(0, 2 * MAX_FIELDS);
}

export const canHaveColumn = (field: string): boolean => !LINE_COLUMNS.includes(field) && !isSourceField(field);

/**
 * Barring a field also bars the fields inside it, and its other names. A field that is added by its own name is not
 * barred.
 */
export function isBarred(field: string, { fields }: ColumnSettings): boolean {
  if (!fields || field === LEVEL_FIELD || fields.added.includes(field)) return false;
  const names = [field, ...commonNamesFrom([field])];
  return fields.barred.some((glob) => field.startsWith(`${glob}.`) || names.includes(glob) || globMatcher(glob)(field));
}

export function chooseFields(sample: readonly LogLine[], size: FileSize, settings: ColumnSettings): string[] {
  const budget = settings.budget ?? DEFAULT_BUDGET;
  const added = settings.fields?.added ?? [];
  const chosen = [...new Set([LEVEL_FIELD, ...added.filter(canHaveColumn)])];
  const ofField = (field: string): Vector => vectorOf(sample, (line) => line.get(field));
  const timeSteps = vectorOf(sample, ({ timeMs }, at) => timeMs - (sample[at - 1]?.timeMs ?? timeMs));
  const budgetBytes = Math.max(budget * size.storedBytes, LEAST_BUDGET_BYTES);
  const sampledShare = sample.length / Math.max(size.lines, sample.length, 1);
  const groupRows = Math.min(size.lines, ROWS_IN_GROUP);
  let bytesLeft = budgetBytes * sampledShare - bytesOf(timeSteps, groupRows) - bytesOf(ofField(LEVEL_FIELD), groupRows);
  const rank = (field: string): number =>
    USUAL_FIELDS.includes(field) ? USUAL_FIELDS.indexOf(field) : USUAL_FIELDS.length;
  const candidates = [...new Set([...USUAL_FIELDS, ...commonFieldsOf(sample)])]
    .filter((field) => !chosen.includes(field) && !isBarred(field, settings))
    .map((field) => {
      const vector = ofField(field);
      return { field, bytes: isWorthless(vector) ? Infinity : bytesOf(vector, groupRows) };
    });
  const isLarge = ({ bytes }: (typeof candidates)[number]): number => Number(bytes > SMALL_SHARE * bytesLeft);
  candidates.sort((a, b) => isLarge(a) - isLarge(b) || rank(a.field) - rank(b.field) || a.bytes - b.bytes);
  const mostFields = chosen.length + MAX_FIELDS;
  for (const { field, bytes } of candidates) {
    if (bytes > Math.max(bytesLeft, 0) || chosen.length === mostFields) continue;
    bytesLeft -= bytes;
    chosen.push(field);
  }
  return chosen;
}
