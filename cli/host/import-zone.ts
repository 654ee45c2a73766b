/** An archive never changes, so importing a file again with another --timezone corrects the archive that exists. */

import type { ImportedFile } from "../../agent/inputs/import/import-file.ts";
import type { Context } from "../../agent/system/context.ts";
import { plural } from "../../core/base/units.ts";
import { readEntry } from "../../core/storage/catalog/entry.ts";
import { entryKey } from "../../core/storage/catalog/keys.ts";
import { selectFiles } from "../../core/storage/catalog/select.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { redate } from "../../core/upkeep/indexing/redate.ts";

/** The keys, among `keys`, of archives that are dated in another zone, together with the other parts of their files. */
async function keysInOtherZone(store: Store, keys: readonly string[], timeZone: string): Promise<string[]> {
  const others = new Set<string>();
  for (const key of keys) {
    const { manifest, correction } = (await readEntry(store, key)) ?? {};
    if (!manifest || others.has(key) || (correction?.timeZone ?? manifest.timeZone) === timeZone) continue;
    others.add(key);
    if (manifest.lastPart) continue;
    for await (const parts of selectFiles(store, { streams: [manifest.stream], hosts: [manifest.host] })) {
      if (parts.some((part) => part.key === key)) for (const part of parts) others.add(part.key);
    }
  }
  return [...others];
}

/** A correction goes in an archive's entry. Where a maintainer writes the entries, the entry may not exist yet. */
async function isIndexed(store: Store, { keys }: ImportedFile): Promise<boolean> {
  for (const key of keys) if (!(await store.head(entryKey(key)))) return false;
  return keys.length > 0;
}

/** False when an archive could not be corrected, which has been reported. */
export async function correctZone(
  context: Context,
  files: readonly ImportedFile[],
  timeZone: string,
): Promise<boolean> {
  const { archive, reporter } = context;
  const known = files.filter(({ outcome }) => outcome === "known");
  const store = capabilitiesOf(archive).hostsMayEdit ? await context.openStore() : undefined;
  const outOfReach: ImportedFile[] = [];
  for (const file of known) if (!store || !(await isIndexed(store, file))) outOfReach.push(file);
  if (outOfReach.length > 0) {
    reporter.warn(
      `--timezone was not applied to ${plural(outOfReach.length, "file")} that the archive has already`,
      `To change their zone, run "cordwood redate --stream NAME --timezone ${timeZone}".`,
    );
  }
  if (!store) return true;
  const keys = await keysInOtherZone(
    store,
    files.flatMap((file) => file.keys),
    timeZone,
  );
  const errors = (await redate(store, keys, { timeZone })).flatMap(({ error }) => error ?? []);
  for (const error of errors) reporter.error(error);
  if (keys.length > errors.length)
    reporter.info(`Dated ${plural(keys.length - errors.length, "archive")} again, in ${timeZone}.`);
  return errors.length === 0;
}
