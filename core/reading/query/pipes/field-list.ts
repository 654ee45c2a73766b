import { FieldListAggregator } from "../aggregate/field-list.ts";
import type { PipeDefinition } from "./pipe.ts";

export interface FieldListPipe {
  readonly kind: "field-list";
  readonly valuesPerField: number;
}

/** Lists the fields that lines have, for `cordwood fields` and the console. This pipe cannot be written in a query. */
export const FIELD_LIST: PipeDefinition<FieldListPipe> = {
  kind: "field-list",
  role: "aggregate",
  canFollow: false,
  columns: () => ["field", "count", "values", "undercount"],
  aggregator: ({ valuesPerField }) => new FieldListAggregator(valuesPerField),
};
