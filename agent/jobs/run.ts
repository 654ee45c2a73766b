/** The main job: rotate and seal, collect the other sources and live lines, ship, report, and look after a directory archive. */
import { reason } from "../../core/base/errors.ts";
import { hasHostSources } from "../../core/intake/policy/rules.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { type RotateOptions, type RotateResult, rotate } from "../inputs/rotate/rotate.ts";
import { maintain } from "../maintain/maintain.ts";
import { noteStoreAway, reachingStore } from "../maintain/store-away.ts";
import type { ReportedRun } from "../report/reported-run.ts";
import { reportRun } from "../report/step.ts";
import { shipQueue } from "../ship/ship-queue.ts";
import { checkArchiveIsMounted, isStoreMissing } from "../spool/destinations/find-store.ts";
import { type OpenSpool, openSpool, type Purpose } from "../spool/destinations/open.ts";
import type { Context } from "../system/context.ts";
import type { Messages } from "../system/messages.ts";
import type { Reporter } from "../system/reporter.ts";

export interface HostRunOptions extends RotateOptions {
  /** The host is going down, so its silence from now on must raise no alert. */
  readonly isShutdown?: boolean | undefined;
  readonly isFromWatch?: boolean | undefined;
}

/** Runs a step whose failure must not keep the next step from running. Gives undefined after reporting an error. */
async function tryStep<T>(reporter: Reporter, step: () => Promise<T>): Promise<T | undefined> {
  try {
    return await step();
  } catch (error) {
    return void reporter.error(error);
  }
}

/**
 * False when shipping failed. The report is made after shipping, so that it tells what is left in the spool.
 * `whenShipped` may add to the spool once that is empty, and what it adds is shipped too.
 */
export async function shipAndReport(
  context: Context,
  run: Omit<ReportedRun, "isShipped" | "queue">,
  purpose?: Purpose,
  whenShipped?: () => Promise<unknown>,
): Promise<boolean> {
  const { reporter } = context;
  const opened = await tryStep(reporter, () => openSpool(context, purpose));
  // When an earlier run is still uploading, that run sends these archives too.
  const ship = async (spool: OpenSpool): Promise<boolean> => !(await shipQueue(context, spool, 0))?.failedKeys.length;
  const shipAll = async (spool: OpenSpool): Promise<boolean> => {
    if (!(await ship(spool))) return false;
    await whenShipped?.();
    return !whenShipped || ship(spool);
  };
  const isShipped = opened !== undefined && (await tryStep(reporter, () => shipAll(opened))) === true;
  const isReportQueued = await tryStep(reporter, () => reportRun(context, { ...run, isShipped, queue: opened?.queue }));
  return opened && isReportQueued && isShipped ? (await tryStep(reporter, () => ship(opened))) === true : isShipped;
}

/** Turns even a bug into a failed result, so that the run still sends its report. */
export async function tryRotation(context: Context, options: RotateOptions, messages: Messages): Promise<RotateResult> {
  try {
    return await rotate(context, options, messages);
  } catch (error) {
    context.reporter.error(error);
    messages.failures.push(reason(error));
    return { status: 1, outcomes: [], failures: messages.failures };
  }
}

async function collectSources(
  context: Context,
  { isForced, isShutdown = false, isFromWatch = false }: HostRunOptions,
  messages: Messages,
): Promise<boolean> {
  return (
    !hasHostSources(context.settings) ||
    (await import("./collect-sources.ts")).collectSources(context, messages, { isForced, isShutdown, isFromWatch })
  );
}

/** A failure goes to `messages`. True when the tick must wait until the last tick's object has been shipped. */
async function tryTick(
  context: Context,
  options: HostRunOptions & { readonly startedMs: number },
  { logs }: RotateResult,
  messages: Messages,
): Promise<boolean> {
  const { live: intervalMs } = context.settings;
  if (!intervalMs || !logs) return false;
  const { tick } = await import("../inputs/live/tick.ts");
  const isForced = options.isForced || options.isShutdown === true;
  return tick(context, { intervalMs, startedMs: options.startedMs, isForced, logs }, messages).catch(
    (error: unknown) => {
      // Even a bug here must not keep archives from being shipped.
      context.reporter.error(error);
      messages.failures.push(reason(error));
      return false;
    },
  );
}

/** Gives the exit status. */
export async function runJob(context: Context, options: HostRunOptions, messages: Messages): Promise<number> {
  const { reporter, archive } = context;
  const startedMs = Date.now();
  const rotation = await tryRotation(context, options, messages);
  const { status, outcomes, isLockHeld } = rotation;
  const { isShutdown = false } = options;
  // The run that holds the lock sends a report, but that run does not know of a shutdown.
  if ((isLockHeld && !isShutdown) || options.isDryRun) return status;
  const isCollected = await tryStep(reporter, () => collectSources(context, options, messages));
  const tick = (): Promise<boolean> => tryTick(context, { ...options, startedMs }, rotation, messages);
  const run = { outcomes, failures: messages.failures, isShutdown };
  const isShipped = await shipAndReport(context, run, undefined, (await tick()) ? tick : undefined);
  const maintainDirectory = async (): Promise<boolean> => {
    // A failed shipment has said already why the directory cannot be used.
    if (!isShipped && isStoreMissing(context)) {
      noteStoreAway(context);
      return false;
    }
    await reachingStore(context, () => checkArchiveIsMounted(context));
    return maintain(context);
  };
  const isMaintained = !capabilitiesOf(archive).isMaintainedByRuns || (await tryStep(reporter, maintainDirectory));
  return status || (isCollected && isShipped && isMaintained && messages.failures.length === 0 ? 0 : 1);
}
