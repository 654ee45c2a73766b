import type { OriginChoices } from "../../../core/intake/policy/origin.ts";
import { Compressor } from "../../../core/storage/archive/compress.ts";
import { localPathsOf } from "../../../core/storage/store/capabilities.ts";
import { batches } from "../../seal/batches.ts";
import { neighboursOf, type PresentFile } from "../../seal/find-sealed-start.ts";
import { Sealer, whileLocked } from "../../seal/sealer.ts";
import { shipEntries } from "../../ship/ship-entries.ts";
import type { Context } from "../../system/context.ts";
import { Writers } from "../../system/files/writers.ts";
import { keepHeapSmall, SHORT_COMPRESSION_MS } from "../../system/v8-tuning.ts";
import { findFiles } from "./find-files.ts";
import { type ImportedFile, type ImportJob, importFile } from "./import-file.ts";

export interface ImportResult {
  readonly files: ImportedFile[];
  readonly shippedKeys: string[];
  /** False when something failed, which has been reported. */
  ok: boolean;
}

const sizeOf = ({ stats }: PresentFile): number => Number(stats.size);

async function importAll(job: ImportJob, found: readonly PresentFile[], result: ImportResult): Promise<void> {
  const { context, sealer, fail } = job;
  let isStoreDown = false;
  // Each batch is shipped before the next is read, so years of logs need little spool, and rotation gets its turn.
  for (const batch of batches(found, sizeOf)) {
    const done: ImportedFile[] = [];
    await whileLocked(sealer, async () => {
      for (const { path } of batch) await importFile(job, path).then((logs) => done.push(...logs), fail);
      await sealer.commit();
    });
    result.files.push(...done);
    // This includes the archives of files that were sealed before, in case an earlier import could not ship them.
    const entries = [...new Set(done.flatMap(({ keys }) => keys))].flatMap(
      (key) => sealer.opened.queue.entry(key) ?? [],
    );
    if (isStoreDown || entries.length === 0) continue;
    const shipment = await shipEntries(context, sealer.opened, entries);
    result.shippedKeys.push(...shipment.shipped.map((entry) => entry.key));
    result.ok &&= shipment.failedKeys.length === 0;
    isStoreDown = shipment.isStoreDown;
  }
}

/** Seals and ships existing files, which it only reads. A file that fails does not stop the others. */
export async function importPaths(
  context: Context,
  paths: readonly string[],
  { hostFromFolder, ...chosen }: OriginChoices & { readonly hostFromFolder?: boolean | undefined },
): Promise<ImportResult> {
  const result: ImportResult = { files: [], shippedKeys: [], ok: true };
  const fail = (error: unknown): void => {
    context.reporter.error(error);
    result.ok = false;
  };
  const ownFolders = [context.dataDir, ...localPathsOf(context.archive)];
  const found = findFiles(paths, ownFolders, fail);
  if (found.length === 0) return result;
  keepHeapSmall(SHORT_COMPRESSION_MS);
  const sealer = await Sealer.open(context, { purpose: "import", mayAskBucket: true });
  const shared = {
    context,
    sealer,
    chosen,
    fail,
    hostsUnder: hostFromFolder ? paths : undefined,
    neighbours: neighboursOf(found),
    guessedRules: new Set<string>(),
    writers: new Writers(),
    compressor: new Compressor(context.threads),
  };
  try {
    await context.reporter.withProgress("Importing", (progress) => {
      for (const file of found) progress.expect(sizeOf(file));
      return importAll({ ...shared, progress }, found, result);
    });
  } finally {
    sealer.close();
  }
  return result;
}
