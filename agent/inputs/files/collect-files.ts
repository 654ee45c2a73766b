/** Seals the files that programs rotate themselves once they are closed, and removes them if the source says so. */

import { failure } from "../../../core/base/errors.ts";
import { HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import type { FileSource } from "../../../core/settings/sources.ts";
import { batches } from "../../seal/batches.ts";
import { withoutCompression } from "../../seal/compressed-formats.ts";
import { isHardLinkSafe } from "../../system/files/hard-links.ts";
import { Writers } from "../../system/files/writers.ts";
import type { Collection } from "../collection.ts";
import { findSourceFiles, originOfSourceFile, type SourceFile } from "./find.ts";
import { removeIfSealed } from "./remove-if-sealed.ts";

/** When /proc may not show every writer, a file counts as closed once it has been unchanged for this long. */
const HIDDEN_QUIET_MS = { live: 5 * MINUTE_MS, rotated: 1000 };
/** A live log's last line, if it has no newline yet, is sealed as it is once the log has been unchanged for this long. */
const OPEN_LINE_WAIT_MS = 6 * HOUR_MS;

/**
 * The time since the file's last write. If the last write is in the future, the distance to it counts, because the file
 * would otherwise wait until that time.
 */
const idleMs = ({ stats }: SourceFile): number => Math.abs(Date.now() - Number(stats.mtimeMs));

/** The name under which `HomeGuard` records a source. */
const nameOf = (source: FileSource): string => source.match.join(" ");

function isClosed({ context, isForced }: Collection, writers: Writers, file: SourceFile): boolean {
  const hiddenMs = HIDDEN_QUIET_MS[file.mayBeLive && !isForced ? "live" : "rotated"];
  const chosenMs = file.source.quiet_period ?? context.settings.writers?.quiet_period;
  const quietMs = chosenMs ?? (writers.seesAllOf(file.stats) ? 0 : hiddenMs);
  return idleMs(file) >= quietMs && writers.of(file.stats).length === 0;
}

function mayGrow({ isShutdown }: Collection, file: SourceFile): boolean {
  return file.mayBeLive && !isShutdown && idleMs(file) < OPEN_LINE_WAIT_MS;
}

function needsSealing(collection: Collection, file: SourceFile): boolean {
  const state = file.stats.size > 0n ? collection.sealer.sealed.stateOf(file.stats) : "sealed";
  if (state === "hard link") return isHardLinkSafe(file.folder, file.stats);
  return state === "unsealed" || (state === "sealed but for an open line" && !mayGrow(collection, file));
}

async function sealAll(
  collection: Collection,
  writers: Writers,
  due: readonly SourceFile[],
  all: readonly SourceFile[],
): Promise<void> {
  const { sealer, messages } = collection;
  const { sealSourceFile } = await import("./seal-source-file.ts");
  const { neighboursOf } = await import("../../seal/find-sealed-start.ts");
  const neighbours = neighboursOf(all);
  await sealer.lock();
  for (const batch of batches(due, ({ stats }) => Number(stats.size))) {
    for (const file of batch) {
      messages.debug(`sealing ${file.path}`);
      const isBeingWritten = collection.isShutdown && writers.of(file.stats).length > 0;
      const state = { neighbours, isBeingWritten, mayGrow: isBeingWritten || mayGrow(collection, file) };
      await sealSourceFile(collection, file, state).catch((cause: unknown) =>
        messages.fail(failure(`cannot seal ${file.path}`, cause, "It is kept, and the next run tries again.")),
      );
    }
    await sealer.commit();
  }
}

export async function collectFiles(collection: Collection, sources: readonly FileSource[]): Promise<void> {
  const { context, messages, sealer } = collection;
  for (const source of sources) sealer.homeGuard.noteLog(nameOf(source));
  const files = findSourceFiles(sources, messages).filter((file) =>
    context.policies.allows("archive", () => originOfSourceFile({ context }, file)),
  );
  for (const { stats } of files) sealer.sealed.noteFile(stats);
  const writers = new Writers();
  // A host that is going down may have no later run, so open files are sealed too. A compressed file that is still open
  // is unfinished, though, and its lines are in the plain file.
  const isReady = (file: SourceFile): boolean =>
    (collection.isShutdown && withoutCompression(file.name) === file.name) || isClosed(collection, writers, file);
  const due = files.filter((file) => needsSealing(collection, file) && isReady(file));
  if (due.length > 0) {
    await sealAll(collection, writers, due, files);
    // Sealing takes time, in which a program may have opened a file again.
    writers.forget();
  }
  for (const file of files) {
    const isOldEnough = idleMs(file) >= (file.source.remove_after ?? Infinity);
    if (isOldEnough && !file.mayBeLive && isClosed(collection, writers, file))
      await removeIfSealed(collection, file, nameOf(file.source)).catch((error: unknown) => messages.fail(error));
  }
  await sealer.commit();
}
