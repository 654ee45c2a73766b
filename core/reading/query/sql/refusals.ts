/** Refuses, before anything is read, what a SQL engine cannot answer. */

import { CordwoodError, UsageError } from "../../../base/errors.ts";
import { nearestNames } from "../../../base/text.ts";
import { bothColumnsOf } from "../../../storage/columns/names.ts";
import { COLUMNS_TABLE, PARTITIONS } from "../../../storage/columns/table.ts";
import { areSeveral, type Stores } from "../../../storage/store/several.ts";
import { columnNeedsOf } from "../columns/needs.ts";
import { definitionOf, fieldsMadeBy, isAggregate } from "../pipes/table.ts";
import type { QueryPlan } from "../run/plan.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import type { SqlEngine } from "./engine.ts";
import { quotedName } from "./quote.ts";

const SHAPE_ADVICE = "Put stats or top after the filter, with only where and math between them. Or leave out --engine.";

export const refusal = (reason: string, advice = "Leave out --engine."): UsageError =>
  new UsageError(`this query cannot run as SQL, because ${reason}`, { advice });

/** The fields that must have a column. Throws UsageError. */
export function storedFieldsOf(plan: ScanPlan): readonly string[] {
  const { aggregate, lineSteps } = plan;
  if (!aggregate) throw refusal("column files hold no lines to show", SHAPE_ADVICE);
  const other = [...lineSteps, aggregate].find((pipe) => !definitionOf(pipe).inSql);
  if (other) throw refusal(`${other.kind} has no translation`);
  const needs = columnNeedsOf(plan, aggregate);
  if ("reason" in needs) throw refusal(needs.reason);
  const partition = needs.fields.find((field) => PARTITIONS.includes(field));
  if (partition) throw refusal(`the field ${partition} has the name of one of the table's partitions`);
  if (lineSteps.flatMap(fieldsMadeBy).includes("_time")) throw refusal("math gives _time another value");
  return needs.fields;
}

export function checkForSql(stores: Stores, { scan, laterPipes }: QueryPlan): void {
  if (!scan.aggregate && laterPipes.some(isAggregate))
    throw refusal(`${scan.sortKeys.length > 0 ? "sort" : laterPipes[0]?.kind} would work on lines`, SHAPE_ADVICE);
  storedFieldsOf(scan);
  if (areSeveral(stores)) throw refusal("a table covers only one archive");
  if (!stores.capabilities.policyScope) throw refusal(`${stores.location} is not in S3`);
}

export async function checkTable(engine: SqlEngine, fields: readonly string[], signal: AbortSignal): Promise<void> {
  const columns = new Set<string>();
  // A table with projected partitions takes no statement that does not restrict the partitions.
  const statement = `SELECT * FROM ${quotedName(COLUMNS_TABLE)} WHERE "stream" = 'none' AND "month" = '1970-01' LIMIT 0`;
  for await (const page of engine.run(statement, signal)) for (const name of page.columns) columns.add(name);
  const lacking = fields.find((field) => !bothColumnsOf(field).every((name) => columns.has(name)));
  if (lacking === undefined) return;
  const near = nearestNames(
    lacking,
    [...columns].filter((name) => columns.has(`_json_${name}`)),
  )[0];
  throw new CordwoodError(`the table ${COLUMNS_TABLE} of ${engine.name} has no column for the field ${lacking}`, {
    advice: `${near ? `Did you mean ${near}? If not, add` : "Add"} the field to columns.fields in the settings and deploy the stack again, or leave out --engine.`,
  });
}
