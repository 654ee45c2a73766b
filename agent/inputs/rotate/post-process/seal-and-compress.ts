/** Seals and compresses rotated files in batches, so that many small files share the cost of syncing the disk. */
import { resolve } from "node:path";
import pMap from "p-map";
import { groupBy } from "../../../../core/base/group-by.ts";
import { Compressor } from "../../../../core/storage/archive/compress.ts";
import { batches } from "../../../seal/batches.ts";
import type { Sealer } from "../../../seal/sealer.ts";
import { inodeOf, isUnchanged } from "../../../system/files/fingerprint.ts";
import { keepHeapSmall, SHORT_COMPRESSION_MS } from "../../../system/v8-tuning.ts";
import type { Log } from "../log.ts";
import { asideName } from "../plan/naming.ts";
import { runScript } from "../scripts.ts";
import type { Uses } from "../services.ts";
import { destroyFile } from "./outside-programs.ts";
import { type ReadResult, type ReadServices, readFile } from "./read-file.ts";
import { isRedundantCompressedCopy } from "./redundant-copy.ts";
import { countSealed, hasUserHooks, type Task } from "./tasks.ts";

/** Enough to keep the cores busy while some logs wait for the disk. */
const LOGS_AT_ONCE = 6;
let compressor: Compressor | undefined;

export type CompressServices = Uses<"context" | "messages" | "archiving" | "accessLists" | "nowMs" | "isDryRun">;

/** One log's files are read one at a time, oldest first, as each may start with what was sealed before it. */
async function readLog(services: ReadServices, log: Log, tasks: readonly Task[]): Promise<ReadResult[]> {
  const { sealer } = services.archiving;
  const results: ReadResult[] = [];
  for (const task of tasks) {
    const result = await log.try(() => readFile(services, task));
    log.hasFailedToSeal ||= task.seals && !result?.prepared && !result?.isSkipped;
    if (!result) continue;
    results.push(result);
    if (result.prepared) sealer?.accept(result.prepared);
    // The compressed file is recorded before it gets its name, so that no crash can make it look like a new file.
    const path = resolve(task.folder.pathOf(task.name + log.naming.compression));
    if (result.compressed && log.isArchived)
      sealer?.recordCompressedCopy(result.stats, { path, stats: result.compressed.stats });
  }
  return results;
}

async function commit({ messages }: Uses<"messages">, sealer: Sealer, results: readonly ReadResult[]): Promise<void> {
  try {
    await sealer.commit();
    for (const { task, prepared } of results) countSealed(task.log, prepared?.staged ?? []);
  } catch (error) {
    const message = messages.fail(error);
    for (const log of new Set(results.map(({ task }) => task.log).filter(({ isArchived }) => isArchived))) {
      log.outcome.failures.push(message);
      log.hasFailedToSeal = true;
    }
  }
}

/** Gives a compressed scratch file its name. False when the plain file must stay, and the scratch file was removed. */
async function nameCompressedFile(
  { archiving, messages, nowMs }: Uses<"archiving" | "messages" | "nowMs">,
  result: ReadResult,
): Promise<boolean> {
  const { task, stats, compressed } = result;
  const { log, folder, name } = task;
  if (!compressed) return false;
  // Keep an unsealed plain file if Cordwood cannot read the compressed format. Keep a partly sealed file too: its
  // record is found by its inode, so the sealed start of a compressed copy would be archived again.
  const isPartlySealed = (): boolean =>
    !!archiving.sealer?.sealed.records.ofInode(inodeOf(stats)).some(({ bytes }) => bytes > 0 && bytes < stats.size);
  if (!archiving.isFullySealed(log, stats) && (!compressed.isReadable || isPartlySealed())) {
    folder.remove(compressed.scratchName);
    return false;
  }
  const target = name + log.naming.compression;
  if (folder.stat(target) && !(await isRedundantCompressedCopy(log, target, name))) {
    const backup = asideName(target, "backup", nowMs, (each) => folder.stat(each) !== undefined);
    messages.complain(`destination ${folder.pathOf(target)} already exists, renaming to ${folder.pathOf(backup)}`);
    folder.rename(target, folder, backup);
  }
  folder.rename(compressed.scratchName, folder, target);
  return true;
}

async function removePlainFile(
  services: Uses<"messages" | "isDryRun">,
  { task: { log, folder, name }, stats }: ReadResult,
): Promise<void> {
  await runScript(services, log.set, "preremove", [folder.pathOf(name)]);
  const now = folder.stat(name);
  if (isUnchanged(stats, now)) await destroyFile(services, log, name);
  // A writer that we could not see has added to the plain file, so the compressed file is the one to remove.
  else if (now?.ino === stats.ino && now.size >= stats.size) folder.remove(name + log.naming.compression);
}

async function runBatch(services: CompressServices & ReadServices, tasks: readonly Task[]): Promise<void> {
  const { sealer } = services.archiving;
  const byLog = groupBy(tasks, ({ log }) => log);
  const results = (
    await pMap(byLog, ([log, own]) => readLog(services, log, own), { concurrency: LOGS_AT_ONCE })
  ).flat();
  if (sealer?.isLocked) await commit(services, sealer, results);

  const named: ReadResult[] = [];
  for (const result of results)
    if (await result.task.log.try(() => nameCompressedFile(services, result))) named.push(result);
  const folderSyncs = new Map<unknown, Promise<void>>();
  for (const result of named) {
    const { folder, log } = result.task;
    const synced = folderSyncs.get(folder) ?? folder.sync();
    folderSyncs.set(folder, synced);
    await log.try(() => synced.then(() => removePlainFile(services, result)));
  }
}

export async function sealAndCompress(services: CompressServices, tasks: readonly Task[]): Promise<void> {
  const { context, messages, accessLists, archiving } = services;
  if (tasks.some(({ log }) => log.isArchived))
    await archiving.sealer?.lock().catch((error: unknown) => messages.fail(error));
  // The access control list of a file that this run has rotated is known already.
  const older = tasks.filter(({ compresses, isNew }) => compresses && !isNew);
  accessLists.probe([...new Set(older.flatMap(({ folder, name }) => [folder.path, folder.pathOf(name)]))]);
  await context.reporter.withProgress("Compressing", async (progress) => {
    if (!compressor) keepHeapSmall(SHORT_COMPRESSION_MS);
    compressor ??= new Compressor(context.threads);
    const sizeOf = (task: Task): number => Number(task.stats.size);
    for (const task of tasks) progress.expect(sizeOf(task));
    const goSingly = tasks.some(({ log }) => hasUserHooks(log.options));
    for (const batch of goSingly ? tasks.map((task) => [task]) : batches(tasks, sizeOf))
      await runBatch({ ...services, compressor, progress }, batch);
  });
  // The spool's lock is released, because scripts may follow and a script may call cordwood.
  archiving.sealer?.unlock();
}
