import { OverlaidFields } from "../../../lines/fields/values.ts";
import { keyReader } from "../aggregate/groups.ts";
import type { ColumnParser } from "../language/parse-columns.ts";
import type { GroupKey } from "../language/syntax.ts";
import type { PipeContext, PipeDefinition, RowStep } from "./pipe.ts";

const STAR = /\*(?=[\s,|)]|$)/y;

interface FieldsPipe {
  readonly kind: "fields";
  readonly keys: readonly GroupKey[];
  /** True for a `*` on lines, whose fields are not known before they are read. */
  readonly hasEveryField: boolean;
}

function parse(parser: ColumnParser): FieldsPipe {
  const items = parser.list(() => (parser.cursor.take(STAR) ? "*" : parser.groupKey()));
  const named = items.filter((item) => item !== "*");
  const hasStar = named.length < items.length;
  const others = (hasStar ? (parser.columns ?? []) : []).filter((name) => !named.some(({ column }) => column === name));
  const keys = items.flatMap((item) => (item === "*" ? others.map((field) => ({ field, column: field })) : item));
  return { kind: "fields", keys, hasEveryField: hasStar && !parser.columns };
}

function step({ keys }: FieldsPipe, { readers, settings: { timeZone } }: PipeContext): RowStep {
  const columns = keys.map((key) => ({ key, read: keyReader(key, readers, timeZone) }));
  return (row) =>
    new OverlaidFields(
      columns.map(({ key, read }) => [key.column, read(row)]),
      row,
    );
}

export const FIELDS: PipeDefinition<FieldsPipe> = {
  kind: "fields",
  syntax: { names: ["fields", "table"], help: ["fields F, F as NAME", "these columns; * is every field"], parse },
  role: "projection",
  canFollow: true,
  fieldsRead: ({ keys }) => keys.map(({ field }) => field),
  fieldsMade: ({ keys }) => keys.flatMap(({ field, column }) => (field === column ? [] : column)),
  columns: ({ keys }) => keys.map(({ column }) => column),
  changesNoValue: ({ keys }) => keys.every(({ field, column, binMs }) => field === column && !binMs),
  showsEveryField: ({ hasEveryField }) => hasEveryField,
  step,
};
