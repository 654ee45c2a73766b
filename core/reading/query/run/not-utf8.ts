/** A term with letters beyond ASCII cannot match a log in another encoding than UTF-8, so the reader is warned. */
import { isUtf8 } from "node:buffer";
import { type Archive, entryOf } from "../../../storage/catalog/archive.ts";
import type { Listeners } from "../../search/unread.ts";
import { leavesOf } from "../language/syntax.ts";
import { conditionsIn } from "../pipes/table.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";

export function hasTextBeyondAscii({ filter, lineSteps, aggregate }: ScanPlan): boolean {
  const conditions = [filter, ...[...lineSteps, ...(aggregate ? [aggregate] : [])].flatMap(conditionsIn)];
  return /[^\0-\x7f]/.test(JSON.stringify(conditions.flatMap(leavesOf)));
}

/** Without `bytes`, only the archive's catalog entry is consulted. */
export function warnIfNotUtf8(archive: Archive, bytes: Buffer | undefined, { onWarning }: Listeners): void {
  const entry = entryOf(archive);
  if (entry?.utf16 || !(entry?.notUtf8 || (bytes && entry?.readerVersion === undefined && !isUtf8(bytes)))) return;
  onWarning?.(
    `some of ${archive.stream} is not UTF-8, so a term with letters beyond ASCII may miss its lines`,
    `If it has another encoding, name that in the settings: parsers: [{ stream: ${JSON.stringify(archive.stream)}, encoding: latin1 }]`,
  );
}
