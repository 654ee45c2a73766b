/**
 * Builds the statement of a query. SQL gives each row one of three fates: it drops the row, sums it up in its group, or,
 * where it cannot be sure to judge as a scan does, passes its values on. Rows with equal values are passed on as one.
 */
import { COLUMNS_TABLE } from "../../../storage/columns/table.ts";
import { hasOpenRate } from "../aggregate/rate-period.ts";
import type { Expression } from "../language/parse-expression.ts";
import type { Measure, QueryCondition, StatsPipe, ValueTest } from "../language/syntax.ts";
import type { PipeInSql, PipeSettings } from "../pipes/pipe.ts";
import { arithmeticOf } from "./arithmetic.ts";
import { binOf, type RowSpan } from "./bins.ts";
import { verdictOf } from "./conditions.ts";
import { hasOtherSpellings, NO_TEXT, numberField, type SqlField, TIME_MS, tableField } from "./fields.ts";
import { sqlMeasureOf } from "./measures.ts";
import { quotedName } from "./quote.ts";

export const DROPPED = "0";
export const SUMMED = "1";
const PASSED_ON = "2";

type Texts = ReadonlyArray<string | null>;

/**
 * A row of the result has three columns: the number of lines in the whole result, the number of lines in this row, and
 * a `ResultRow` as JSON. The last column is null for the groups that `top` cut.
 */
export type ResultRow = readonly [
  fate: readonly [string],
  /** The first and the last time of the lines, if the query needs times. */
  times: Texts,
  /** If summed, a cell for each key but the bins. If passed on, a cell for each of `readFields`. */
  cells: Texts,
  /** For each of `comparisons`, the size of the largest number that it was given. */
  compared: Texts,
  /** For each of `measures`, its totals. */
  ...totals: Texts[],
];

const listOf = (items: readonly string[]): string =>
  `CAST(ARRAY[${items.map((item) => `CAST(${item} AS varchar)`).join(", ")}] AS array(varchar))`;

/**
 * Builds a statement as the pipes describe themselves to it, in their order. The names that it makes up start with an
 * underscore, as no field's column does.
 */
export class StatementBuilder implements PipeInSql {
  /** The fields that the query reads from the table. */
  readonly readFields = new Map<string, SqlField>();
  readonly comparisons: { field: string; test: ValueTest; number: string }[] = [];
  /** The functions that need more than the number of a group's rows. */
  readonly measures: { measure: Measure; input: string }[] = [];
  readonly #settings: PipeSettings;
  readonly #location: string;
  readonly #span: RowSpan;
  readonly #madeFields = new Map<string, SqlField>();
  /** Each definition can use the names of the definitions before it. */
  readonly #definitions: string[] = [];
  /** The branches of the CASE that gives a row's fate. */
  readonly #fates: string[] = [];
  #keyCells: string[] = [];
  #bins: string[] = [];
  #needsTimes = false;
  #top: number | undefined;

  constructor(settings: PipeSettings, location: string, span: RowSpan) {
    this.#settings = settings;
    this.#location = location;
    const { sinceMs = -Infinity, untilMs = Infinity } = settings.askedRange;
    this.#span = { fromMs: Math.max(span.fromMs, sinceMs), toMs: Math.min(span.toMs, untilMs) };
    if (span.fromMs < sinceMs) this.#fates.push(`WHEN ${TIME_MS} < ${sinceMs} THEN ${DROPPED}`);
    if (span.toMs >= untilMs) this.#fates.push(`WHEN ${TIME_MS} >= ${untilMs} THEN ${DROPPED}`);
  }

  keep(condition: QueryCondition): void {
    const verdict = this.#verdictOf(condition);
    this.#fates.push(`WHEN NOT ${verdict} THEN ${DROPPED}`);
  }

  compute(field: string, expression: Expression, factorOf: (field: string) => number | undefined): void {
    const context = { fieldOf: this.#fieldOf, factorOf, define: this.#define, doubt: this.#doubt };
    const result = this.#define(arithmeticOf(expression, context));
    this.#madeFields.set(field, numberField(this.#define(`IF(is_finite(${result}), ${result} + 0e0)`)));
  }

  summarize(pipe: StatsPipe): void {
    const { timeZone } = this.#settings;
    for (const { field, binMs, binUnit } of pipe.keys) {
      if (binMs === undefined) this.#keyCells.push(this.#fieldOf(field).cell);
      else this.#bins.push(binOf({ binMs, binUnit }, timeZone, this.#span));
    }
    for (const measure of pipe.measures.filter(({ field, condition }) => field !== undefined || condition)) {
      const verdict = measure.condition ? this.#verdictOf(measure.condition) : "true";
      const field = measure.field === undefined ? undefined : this.#fieldOf(measure.field);
      const input = field?.[sqlMeasureOf(measure).reads] ?? "true";
      if (field) this.#doubt(`${verdict} AND NOT ${field.isMissing} AND ${input} IS NULL`);
      this.measures.push({ measure, input: `IF("_fate" = ${SUMMED} AND ${verdict}, ${input})` });
    }
    this.#needsTimes = this.#bins.length > 0 || hasOpenRate(pipe, this.#settings);
    // A group in SQL may be only a part of a bin, so its count cannot rule the bin out.
    this.#top = this.#bins.length === 0 ? pipe.top : undefined;
  }

  /** `selection` picks rows of the table. `otherLines` is the most lines that the answer gets from elsewhere. */
  text(selection: string, otherLines: number): string {
    const fate = `${this.#fateSoFar()} AS "_fate"`;
    const layers = [...this.#definitions, fate].map((each, at) => `s${at + 1} AS (SELECT *, ${each} FROM s${at})`);
    const readCells = [...this.readFields.values()].map(({ cell }) => cell);
    const cells = Array.from(
      { length: Math.max(this.#keyCells.length, readCells.length) },
      (_, at) =>
        `CASE "_fate" WHEN ${SUMMED} THEN ${this.#keyCells[at] ?? NO_TEXT} WHEN ${PASSED_ON} THEN ${readCells[at] ?? NO_TEXT} END`,
    );
    const cellNames = cells.map((_, at) => `"_k${at}"`);
    const keys = [...cells, ...this.#bins.map((bin) => `IF("_fate" <> ${DROPPED}, ${bin})`)];
    const inputs = this.measures.map(({ input }, at) => `${input} AS "_m${at}"`);
    const parts = [
      ['"_fate"'],
      this.#needsTimes ? [`min(${TIME_MS})`, `max(${TIME_MS})`] : [],
      cellNames,
      this.comparisons.map(({ number }) => `max(abs(${number}))`),
      ...this.measures.map(({ measure }, at) => sqlMeasureOf(measure).totals(`"_m${at}"`)),
    ];
    const isWhole = [`"_fate" = ${SUMMED}`, ...cellNames.map((name) => `NOT ${hasOtherSpellings(name)}`)].join(" AND ");
    return [
      `WITH s0 AS (SELECT * FROM ${quotedName(COLUMNS_TABLE)} WHERE ${selection}),`,
      ...layers.map((layer) => `${layer},`),
      `keyed AS (SELECT ${["*", ...keys.map((key, at) => `${key} AS "_k${at}"`), ...inputs].join(", ")} FROM s${layers.length}),`,
      `summed AS (SELECT count(*) AS n, "_fate", ${isWhole} AS is_whole,`,
      `json_format(CAST(ARRAY[${parts.map(listOf).join(", ")}] AS json)) AS result`,
      `FROM keyed GROUP BY ${['"_fate"', ...keys.map((_, at) => `"_k${at}"`)].join(", ")})`,
      "SELECT CAST(sum(n) OVER () AS varchar), CAST(n AS varchar), result",
      `FROM ${this.#top === undefined ? "summed" : largestGroups(this.#top, otherLines)}`,
    ].join("\n");
  }

  #fateSoFar(): string {
    return `CASE ${this.#fates.join(" ")} ELSE ${SUMMED} END`;
  }

  #verdictOf(condition: QueryCondition): string {
    let isReached: string | undefined;
    const onComparison = (field: string, test: ValueTest): void => {
      if (this.#fates.length > 0) isReached ??= this.#define(`${this.#fateSoFar()} = ${SUMMED}`);
      this.comparisons.push({ field, test, number: `IF(${isReached ?? true}, ${this.#fieldOf(field).number})` });
    };
    const verdict = this.#define(verdictOf(condition, { clock: this.#settings, fieldOf: this.#fieldOf, onComparison }));
    this.#doubt(`${verdict} IS NULL`);
    return verdict;
  }

  readonly #fieldOf = (name: string): SqlField => {
    const known = this.#madeFields.get(name) ?? this.readFields.get(name);
    if (known) return known;
    const field = tableField(name, this.#location);
    this.readFields.set(name, field);
    return field;
  };

  readonly #define = (expression: string): string => {
    const name = `"_v${this.#definitions.length}"`;
    this.#definitions.push(`${expression} AS ${name}`);
    return name;
  };

  readonly #doubt = (condition: string): void => {
    this.#fates.push(`WHEN ${condition} THEN ${PASSED_ON}`);
  };
}

/**
 * Cuts each group that could not reach the top even if it got every line that is counted elsewhere. One of the largest
 * groups may be that of the rows with none of the fields, which `top` leaves out.
 */
function largestGroups(top: number, otherLines: number): string {
  const all = "ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING";
  const least = `nth_value(IF(is_whole, n, 0), ${Math.min(top + 1, 2 ** 31 - 1)}) OVER (ORDER BY IF(is_whole, n, 0) DESC ${all})`;
  const others = `${otherLines} + sum(IF(is_whole OR "_fate" = ${DROPPED}, 0, n)) OVER ()`;
  const cut = `SELECT n, IF(is_whole AND n + ${others} < ${least}, NULL, result) AS result FROM summed`;
  return `(SELECT sum(n) AS n, result FROM (${cut}) GROUP BY result)`;
}
