/** Seals what the settings' sources hold. Each kind is loaded only when it is set. */
import { Compressor } from "../../core/archive/compress.ts";
import type { Context } from "../context.ts";
import type { Messages } from "../logrotate/messages.ts";
import { type Sealer, withSealer } from "../spool/sealer.ts";

export interface Collection {
  readonly context: Context;
  readonly messages: Messages;
  readonly sealer: Sealer;
  readonly compressor: Compressor;
  /** A source that has an interval does not wait for it. */
  readonly isForced: boolean;
}

/** False when a source failed, which has gone to `messages`. One that fails does not stop the others. */
export async function collect(context: Context, messages: Messages, isForced: boolean): Promise<boolean> {
  const { files = [], journal } = context.settings.sources ?? {};
  const failuresBefore = messages.failures.length;
  const fail = (error: unknown): void => void messages.fail(error);
  await withSealer(context, async (sealer) => {
    const collection = { context, messages, sealer, isForced, compressor: new Compressor(context.threads) };
    if (files.length > 0) await (await import("./files/collect-files.ts")).collectFiles(collection, files).catch(fail);
    if (!journal) return;
    const { collectJournal } = await import("./journal/collect-journal.ts");
    await collectJournal(collection, journal === true ? {} : journal).catch(fail);
  }).catch(fail);
  return messages.failures.length === failuresBefore;
}
