import pMap from "p-map";
import type { AlertCondition } from "../../base/conditions.ts";
import type { CordwoodError } from "../../base/errors.ts";
import { DAY_MS } from "../../base/units.ts";
import { resultOrError } from "../../storage/catalog/archive.ts";
import type { Store } from "../../storage/store/store.ts";
import { silentAfterMs, type Thresholds } from "../alerts/thresholds.ts";
import { asRetired, forgetHost, type Host, listHosts, updateHost, withConditions } from "./hosts.ts";

/** A retired or shut-down host is forgotten after this long, or the list of a changing fleet would grow for ever. */
const FORGET_MS = 30 * DAY_MS;

export type HostPresence = "reporting" | "silent" | "shut down" | "retired";

const isOverdue = (host: Host, limits: Thresholds, nowMs: number): boolean =>
  nowMs - host.seenMs >= silentAfterMs(limits, host.liveMs);

export function presenceOf(host: Host, limits: Thresholds, nowMs: number): HostPresence {
  if (host.retiredMs !== undefined) return "retired";
  if (host.isShutDown) return "shut down";
  if (!isOverdue(host, limits, nowMs)) return "reporting";
  return host.isEphemeral ? "retired" : "silent";
}

export function silenceCondition({ name, seenMs }: Host): AlertCondition {
  const detail = `its last report came at ${new Date(seenMs).toISOString().replace(/\.\d+/, "")}`;
  return { rule: "host-silent", subject: "", host: name, detail };
}

function isLongGone({ isShutDown, retiredMs, seenMs, conditions }: Host, nowMs: number): boolean {
  const leftMs = retiredMs ?? (isShutDown ? seenMs : nowMs);
  return conditions.length === 0 && nowMs - leftMs >= FORGET_MS;
}

export interface SilenceCheck {
  /** The earliest time at which a host will count as silent unless it reports. */
  nextMs: number;
  readonly failures: CordwoodError[];
}

/**
 * Raises `host-silent` for hosts that have stopped reporting, or retires them if they are ephemeral. A host's next
 * report undoes either. Pass `trustsListing` if reports are read as they arrive: a host whose state changed recently then cannot be silent, and is not read.
 */
export async function checkSilence(store: Store, limits: Thresholds, trustsListing: boolean): Promise<SilenceCheck> {
  const nowMs = Date.now();
  const result: SilenceCheck = { nextMs: Infinity, failures: [] };
  const shortestSilenceMs = silentAfterMs(limits, 1);
  const isNewlySilent = (host: Host): boolean =>
    presenceOf(host, limits, nowMs) === "silent" && !host.conditions.some(({ rule }) => rule === "host-silent");
  const hasJustLeft = (host: Host): boolean =>
    host.isEphemeral === true &&
    host.retiredMs === undefined &&
    isOverdue(host, limits, nowMs) &&
    (!host.isShutDown || host.conditions.length > 0);
  const check = async ({ segment, modifiedMs }: { segment: string; modifiedMs: number }): Promise<void> => {
    if (trustsListing && nowMs - modifiedMs < shortestSilenceMs) return;
    const mark = (host: Host): Host => withConditions(host, segment, [...host.conditions, silenceCondition(host)]);
    const change = (was: Host | undefined): Host | undefined => {
      if (was && hasJustLeft(was)) return asRetired(was, segment);
      return was && isNewlySilent(was) ? mark(was) : undefined;
    };
    const [host, error] = await resultOrError(updateHost(store, segment, change));
    if (host && isLongGone(host, nowMs)) await forgetHost(store, segment);
    if (error) result.failures.push(error);
    if (host && presenceOf(host, limits, nowMs) === "reporting") {
      result.nextMs = Math.min(result.nextMs, host.seenMs + silentAfterMs(limits, host.liveMs));
    }
  };
  await pMap(listHosts(store), check, { concurrency: 16 });
  return result;
}
