/** Decides whether columns could answer a query, and what it would read from them. */
import type { BinWidth } from "../../../lines/timestamps/bins.ts";
import { hasOpenRate } from "../aggregate/rate-period.ts";
import { isSourceField } from "../fields/source-fields.ts";
import { fieldsTestedBy, leavesOf, type Pipe, type QueryCondition } from "../language/syntax.ts";
import { isStatsPipe } from "../pipes/stats.ts";
import { conditionsIn, definitionOf, fieldsMadeBy, fieldsReadBy } from "../pipes/table.ts";
import { wherePipe } from "../pipes/where.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";

/** A part of the filter that looks at one field, so that each of that field's values is tested once. */
interface FieldFilter {
  readonly field: string;
  readonly condition: QueryCondition;
}

export interface ColumnNeeds {
  /** Every field that must have a column. */
  readonly fields: readonly string[];
  readonly fieldFilters: readonly FieldFilter[];
  /** The rest of the filter. */
  readonly rowFilter: QueryCondition;
  /** The fields that `rowFilter` and the pipes read. Rows that agree in these and in their bins are counted together. */
  readonly rowFields: readonly string[];
  readonly bins: readonly BinWidth[];
  /** True if each row must be taken alone, with its exact time. */
  readonly takesEachRow: boolean;
}

const isStored = (field: string): boolean => field !== "_time" && !isSourceField(field);

function operandsOf(filter: QueryCondition): readonly QueryCondition[] {
  return filter.kind === "and" ? filter.operands.flatMap(operandsOf) : [filter];
}

/** The fields that pipes read from a line. A word or a pattern reads `_line`, and a field that `math` made is left out. */
function lineFieldsOf(pipes: readonly Pipe[]): string[] {
  const made = new Set<string>();
  const read = pipes.flatMap((pipe) => {
    const readsText = conditionsIn(pipe)
      .flatMap(leavesOf)
      .some((leaf) => !("field" in leaf));
    const own = [...fieldsReadBy(pipe), ...(readsText ? ["_line"] : [])].filter((field) => !made.has(field));
    for (const field of fieldsMadeBy(pipe)) made.add(field);
    return own;
  });
  return [...new Set(read)];
}

function takesEachRow(plan: ScanPlan, aggregate: Pipe): boolean {
  // The notes of `math` count the rows that it could not use.
  if (!isStatsPipe(aggregate) || plan.lineSteps.length > 0 || hasOpenRate(aggregate, plan)) return true;
  const conditions = [plan.filter, ...conditionsIn(aggregate)];
  const values = [...aggregate.keys.filter(({ binMs }) => binMs === undefined), ...aggregate.measures];
  return [...conditions.flatMap(fieldsTestedBy), ...values.map(({ field }) => field)].includes("_time");
}

/** What the query would read from column files. If no columns could answer the query, this gives the reason instead. */
export function columnNeedsOf(plan: ScanPlan, aggregate: Pipe): ColumnNeeds | { readonly reason: string } {
  const { lineSteps, filter } = plan;
  if (plan.wholeEntries) return { reason: "the query reads whole entries" };
  const pipes = [...lineSteps, aggregate];
  const other = pipes.find((pipe) => definitionOf(pipe).usesColumns?.(pipe) !== true);
  if (other)
    return {
      reason: isStatsPipe(other) ? "first() and last() need each line's place" : `${other.kind} reads the lines' text`,
    };
  const fields = lineFieldsOf([wherePipe(filter), ...pipes]).filter(isStored);
  if (fields.includes("_line")) return { reason: "the query reads the lines' text" };
  const fieldFilters: FieldFilter[] = [];
  const others: QueryCondition[] = [];
  for (const condition of operandsOf(filter)) {
    const [field, second] = new Set(fieldsTestedBy(condition));
    if (field !== undefined && second === undefined && isStored(field)) fieldFilters.push({ field, condition });
    else others.push(condition);
  }
  const rowFilter: QueryCondition = { kind: "and", operands: others };
  const keys = isStatsPipe(aggregate) ? aggregate.keys : [];
  return {
    fields,
    fieldFilters,
    rowFilter,
    rowFields: lineFieldsOf([wherePipe(rowFilter), ...pipes]).filter(isStored),
    bins: keys.flatMap(({ binMs, binUnit }) => (binMs ? { binMs, binUnit } : [])),
    takesEachRow: takesEachRow(plan, aggregate),
  };
}
