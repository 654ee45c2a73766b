/** The fields that the list shows as columns. The address has their names, with commas between them. */
import { type AddressView, change, viewOf } from "../shared/address.tsx";

/** A field's name may have a comma of its own. */
const escaped = (name: string): string => name.replace(/[%,]/g, encodeURIComponent);
const unescaped = (written: string): string => written.replace(/%2[5C]/g, decodeURIComponent);

export const columnsOf = ({ columns }: AddressView): string[] => [
  ...new Set(columns?.split(",").filter(Boolean).map(unescaped)),
];

export function toggleColumn(field: string): void {
  const columns = columnsOf(viewOf(location.search));
  const changed = columns.includes(field) ? columns.filter((other) => other !== field) : [...columns, field];
  change({ columns: changed.map(escaped).join(",") }, { replace: true });
}
