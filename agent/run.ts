/** The main job: rotate and seal, collect the other sources, ship, and look after the archive when it is a directory. */
import { printError } from "./cli/output.ts";
import type { Context } from "./context.ts";
import type { Messages } from "./logrotate/messages.ts";
import { maintain } from "./maintain.ts";
import { type RotateOptions, rotate } from "./rotate/rotate.ts";
import { shipSpool } from "./ship/ship-spool.ts";

/** Runs one step, whose failure must not keep the next from running. False when it failed, which has been printed. */
async function step(work: () => Promise<boolean>): Promise<boolean> {
  try {
    return await work();
  } catch (error) {
    printError(error);
    return false;
  }
}

async function collectSources(context: Context, { isForced }: RotateOptions, messages: Messages): Promise<boolean> {
  const { files, journal } = context.settings.sources ?? {};
  return !(files || journal) || (await import("./sources/collect.ts")).collect(context, messages, isForced);
}

/** Gives the exit status. */
export async function runJob(context: Context, options: RotateOptions, messages: Messages): Promise<number> {
  const rotation = await rotate(context, options, messages);
  if (rotation.status === 3 || options.isDryRun) return rotation.status;
  const isCollected = await step(() => collectSources(context, options, messages));
  // An earlier run that is still uploading sends these too.
  const isShipped = await step(async () => !(await shipSpool(context, 0))?.failures.length);
  const isMaintained = context.archive.kind !== "directory" || (await step(() => maintain(context)));
  return isCollected && isShipped && isMaintained ? rotation.status : 1;
}
