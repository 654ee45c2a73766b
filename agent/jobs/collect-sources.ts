/** Seals what the sources in the settings hold. Each kind of source is loaded only when it is set. */

import { hasContainerSources } from "../../core/intake/policy/container-logs.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import type { Collection } from "../inputs/collection.ts";
import { lastReportMs } from "../report/step.ts";
import { Sealer } from "../seal/sealer.ts";
import type { Context } from "../system/context.ts";
import type { Messages } from "../system/messages.ts";

/** False when a source failed, which has been reported to `messages`. A source that fails does not stop the others. */
export async function collectSources(
  context: Context,
  messages: Messages,
  flags: Pick<Collection, "isForced" | "isShutdown" | "isFromWatch">,
): Promise<boolean> {
  const { files = [], journal } = context.settings.sources ?? {};
  const failuresBefore = messages.failures.length;
  const fail = (error: unknown): undefined => void messages.fail(error);
  const sealer = await Sealer.open(context, { mayAskBucket: true }).catch(fail);
  if (!sealer) return false;
  const compressor = new Compressor(context.threads);
  const collection = { context, messages, sealer, ...flags, compressor, lastReportMs: lastReportMs(context) };
  try {
    if (files.length > 0)
      await (await import("../inputs/files/collect-files.ts")).collectFiles(collection, files).catch(fail);
    sealer.unlock();
    if (hasContainerSources(context.settings))
      await (await import("../inputs/containers/collect-containers.ts")).collectContainers(collection).catch(fail);
    sealer.unlock();
    if (journal) {
      const { collectJournal } = await import("../inputs/journal/collect-journal.ts");
      await collectJournal(collection, journal === true ? {} : journal).catch(fail);
    }
  } finally {
    sealer.close();
  }
  return messages.failures.length === failuresBefore;
}
