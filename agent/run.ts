/** The main job: rotate and seal, collect the other sources, ship, report, and look after a directory archive. */
import { reason } from "../core/errors.ts";
import { printError } from "./cli/output.ts";
import type { Context } from "./context.ts";
import type { Messages } from "./logrotate/messages.ts";
import { maintain } from "./maintain.ts";
import { type Run, reportRun } from "./report/step.ts";
import { type RotateOptions, type RotateResult, rotate } from "./rotate/rotate.ts";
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

export interface RunOptions extends RotateOptions {
  /** The host is going down, so its silence from now on is no alert. */
  readonly isShutdown?: boolean | undefined;
}

/** False when shipping failed. The report comes after it, so that it tells what is left in the spool. */
export async function shipAndReport(context: Context, run: Omit<Run, "isShipped">): Promise<boolean> {
  // An earlier run that is still uploading sends these too.
  const ship = (): Promise<boolean> => step(async () => !(await shipSpool(context, 0))?.failures.length);
  const isShipped = await ship();
  const isSpooled = await step(() => reportRun(context, { ...run, isShipped }));
  return isSpooled && isShipped ? ship() : isShipped;
}

/** Even a rotation that ends in a bug, is reported. */
async function tryRotation(context: Context, options: RotateOptions, messages: Messages): Promise<RotateResult> {
  try {
    return await rotate(context, options, messages);
  } catch (error) {
    printError(error);
    messages.failures.push(reason(error));
    return { status: 1, outcomes: [], failures: messages.failures };
  }
}

/** Gives the exit status. */
export async function runJob(context: Context, options: RunOptions, messages: Messages): Promise<number> {
  const { status, outcomes, isLockHeld } = await tryRotation(context, options, messages);
  const { isShutdown = false } = options;
  // The run that holds the lock reports, but it does not know of a shutdown.
  if ((isLockHeld && !isShutdown) || options.isDryRun) return status;
  const isCollected = await step(() => collectSources(context, options, messages));
  const isShipped = await shipAndReport(context, { outcomes, failures: messages.failures, isShutdown });
  const isMaintained = context.archive.kind !== "directory" || (await step(() => maintain(context)));
  return status || (isCollected && isShipped && isMaintained ? 0 : 1);
}
