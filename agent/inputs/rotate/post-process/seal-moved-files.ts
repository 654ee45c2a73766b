import fs from "node:fs";
import { CordwoodError, failure } from "../../../../core/base/errors.ts";
import { Compressor } from "../../../../core/storage/archive/compress.ts";
import { neighboursOf } from "../../../seal/find-sealed-start.ts";
import { whileLocked } from "../../../seal/sealer.ts";
import { writerNames } from "../../../system/files/writers.ts";
import { waitForVisibleWriters } from "../wait-for-writers.ts";
import type { HeldRotatedFile, MovedFileServices } from "./held-rotated-file.ts";
import { prepareRotatedFile } from "./prepare-rotated-file.ts";
import { sealRequestFor } from "./seal-request.ts";
import { countSealed, presentFilesOf } from "./tasks.ts";

const IMPORT_ADVICE = "Later runs cannot find it. Archive it with `cordwood import`, and move files in lastaction.";

/** Seals, through their open descriptors, the files that a script has moved away. No later run could do so. */
export async function sealMovedFiles(services: MovedFileServices, moved: readonly HeldRotatedFile[]): Promise<void> {
  const { context, writers, messages } = services;
  const { sealer } = services.archiving;
  if (!sealer) return;
  const compressor = new Compressor(context.threads);
  await waitForVisibleWriters(
    services,
    moved.filter(({ isNew }) => isNew).map(({ file }) => file.stats),
  );
  for (const { log, file, fd, isNew } of moved) {
    const path = log.oldFolder.pathOf(file.name);
    const seal = async (): Promise<void> => {
      const stats = fs.fstatSync(fd, { bigint: true });
      const stillWriting = writerNames(writers.of(stats));
      const rotated = {
        log,
        name: file.name,
        isNew,
        neighbours: neighboursOf(presentFilesOf(log, log.rotatedFiles())),
      };
      const open = { fd, stats, format: undefined };
      const request = sealRequestFor(rotated, open, compressor);
      messages.debug(`sealing ${path}, which a script has moved, into the spool`);
      const prepared = await prepareRotatedFile(
        sealer,
        messages,
        { log, isNew, compression: file.compression },
        { ...request, mayGrow: stillWriting.length > 0 },
      );
      sealer.accept(prepared);
      await sealer.commit();
      countSealed(log, prepared.staged);
      log.sealedAfterMove.add(file.name);
      if (stillWriting.length > 0)
        throw new CordwoodError(`${stillWriting.join(", ")} still writes to it, so its last lines are missing`);
    };
    await whileLocked(sealer, seal).catch((cause: unknown) => {
      const { message } = failure(`cannot seal all of ${path}, which a script has moved`, cause);
      log.fail(new CordwoodError(message, { advice: IMPORT_ADVICE, cause }));
    });
  }
}
