/** An archive never changes, so importing a file again cannot give it other labels. */
import pMap from "p-map";
import type { ImportedFile } from "../../agent/inputs/import/import-file.ts";
import type { Context } from "../../agent/system/context.ts";
import { CordwoodError } from "../../core/base/errors.ts";
import { type Labels, labelValue } from "../../core/base/labels.ts";
import { plural } from "../../core/base/units.ts";
import { fetchHeader } from "../../core/storage/archive/read.ts";
import type { Store } from "../../core/storage/store/store.ts";

/** False also if the archive cannot be read. */
async function hasLabels(store: Store, { keys: [key] }: ImportedFile, wanted: Labels): Promise<boolean> {
  try {
    const stored = key === undefined ? undefined : (await fetchHeader(store, key)).manifest.labels;
    return Object.entries(wanted).every(([name, value]) => labelValue(stored, name) === value);
  } catch (error) {
    if (error instanceof CordwoodError) return false;
    throw error;
  }
}

export async function warnOfKeptLabels(
  context: Context,
  files: readonly ImportedFile[],
  wanted: Labels,
): Promise<void> {
  const known = files.filter(({ outcome }) => outcome === "known");
  if (known.length === 0) return;
  const store = await context.openStore();
  const { hostsMayEdit } = store.capabilities;
  const fits = await pMap(known, (file) => hostsMayEdit && hasLabels(store, file, wanted), { concurrency: 16 });
  const count = fits.filter((isLabelled) => !isLabelled).length;
  if (count === 0) return;
  context.reporter.warn(
    `--label was not applied to ${plural(count, "file")} that the archive has already`,
    'An archive keeps the labels that it was made with. "cordwood ls" shows them.',
  );
}
