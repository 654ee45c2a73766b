/** What a query took from columns, and why it scanned the rest. */

export interface ColumnUse {
  files: number;
  archives: number;
  lines: number;
  /** Set if no columns could have answered the query. */
  reason?: string | undefined;
  /** The query's fields that some archives' columns do not have. */
  readonly lackingFields: Set<string>;
  /** The query's fields that have a value in some archive that is too long for a column. */
  readonly tooLongFields: Set<string>;
}

export const noColumnUse = (): ColumnUse => ({
  files: 0,
  archives: 0,
  lines: 0,
  lackingFields: new Set(),
  tooLongFields: new Set(),
});

/** Sentences that say why some archives were scanned. */
export function reasonsForScan({ reason, lackingFields, tooLongFields }: ColumnUse): string[] {
  if (reason) return [reason];
  const reasons = [
    ...[...lackingFields].map((field) => `the field ${field} has no column; add it to columns.fields in the settings`),
    ...[...tooLongFields].map((field) => `the field ${field} has values that are too long for a column`),
  ];
  return reasons.length > 0
    ? reasons
    : ["those archives are live, encrypted, or have no columns that are current and can be read"];
}
