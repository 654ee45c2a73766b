/** Decides which groups of a rule fire, from the windows in which each has had a row. */
import { HOUR_MS } from "../../../base/units.ts";
import { endOf } from "./presences.ts";
import type { TableRule } from "./rule.ts";
import type { Shipping } from "./shipping.ts";
import { type AlertGroup, type GroupPresence, joinedSpans, type Sighting, type TimeSpanMs } from "./state.ts";
import { STEPS_IN_WINDOW } from "./window-ends.ts";

const LONGEST_HOLD_MS = HOUR_MS;

export interface Circumstances {
  readonly rule: TableRule;
  readonly shipping: Shipping;
  readonly nowMs: number;
  readonly firstEndMs: number;
  /** The end of the latest window that was judged, and the time up to which its answer is known to hold. */
  readonly judgedMs: number;
  readonly knownMs: number;
  /** True if some lines could not be read. */
  readonly isPartial: boolean;
}

/** What a group's alert shows, and whether it fires. */
type GroupVerdict = Pick<AlertGroup, "shown" | "firing" | "alerted">;

/** A group that is not one host's is about the lines of every host. */
function originOf({ table }: TableRule, shown: Sighting | undefined): Pick<Sighting, "host" | "stream"> {
  const isOfHost = table.sampleKeys.some(({ field }) => field === "_host");
  return { host: isOfHost ? shown?.host : undefined, stream: shown?.stream };
}

/**
 * A row fires as soon as it has lasted for `for`. It counts as gone only once the hosts have had time to ship the live
 * lines of that time.
 */
async function rowVerdict(group: AlertGroup, circumstances: Circumstances): Promise<GroupVerdict> {
  const { rule, shipping, nowMs, judgedMs, knownMs, isPartial } = circumstances;
  const { presences, alerted = [], firing } = group;
  const stepMs = rule.windowMs / STEPS_IN_WINDOW;
  const lasting = presences.filter((each) => Math.min(endOf(each), knownMs) - each.fromMs >= rule.forMs);
  const isAlerted = (presence: GroupPresence): boolean =>
    alerted.some(([fromMs, toMs]) => presence.fromMs <= toMs + stepMs && endOf(presence) >= fromMs - stepMs);
  const latest = lasting.at(-1);
  const news = lasting.findLast((presence) => !isAlerted(presence));
  const isOngoing = latest !== undefined && latest.toMs === undefined;
  const described = isOngoing ? latest : (news ?? presences.at(-1));
  const shown = described?.sighting ?? group.shown;
  const holdMs = Math.min(rule.windowMs, LONGEST_HOLD_MS);
  const heldUntilMs = news && !isOngoing ? nowMs + holdMs : firing?.heldUntilMs;
  const mayGoOn = async (): Promise<boolean> =>
    isPartial || (latest !== undefined && endOf(latest) > (await shipping.tickedUntil(shown ?? {})));
  const fires = isOngoing || (heldUntilMs ?? 0) > nowMs || (firing !== undefined && (await mayGoOn()));
  const spans = lasting.map((presence): TimeSpanMs => [presence.fromMs, Math.min(endOf(presence), judgedMs)]);
  return {
    shown,
    firing: fires ? { sinceMs: nowMs, ...firing, heldUntilMs } : undefined,
    alerted: joinedSpans([...alerted, ...spans]),
  };
}

/** The times in which a group has too few lines, or none, and that have not ended for certain. */
function lacksOf({ presences, firing }: AlertGroup, { rule, firstEndMs }: Circumstances): readonly GroupPresence[] {
  if (rule.table.firesOn === "shortfall") return presences;
  const last = presences.at(-1);
  return last && last.toMs === undefined
    ? []
    : [{ fromMs: last?.toMs ?? Math.min(firstEndMs, (firing?.shippedMs ?? Infinity) - rule.forMs) }];
}

/** A lack of lines fires only if it is still there at the time up to which lines have been shipped. */
async function lackVerdict(group: AlertGroup, circumstances: Circumstances): Promise<GroupVerdict> {
  const { rule, shipping, nowMs, knownMs, isPartial } = circumstances;
  const { presences, firing } = group;
  const lacks = lacksOf(group, circumstances);
  const latest = presences.at(-1)?.sighting ?? group.shown;
  // Lines that could not be read neither prove a lack of lines nor end one. An absence ends only when the row is there
  // again.
  const hasRowAgain = rule.table.firesOn === "absence" && lacks.length === 0;
  if (isPartial && !hasRowAgain) return { shown: firing ? group.shown : latest, firing };
  if (lacks.length === 0) return { shown: latest, firing: undefined };
  if (firing?.isDismissed && lacks.some((lack) => lack.toMs === undefined && lack.fromMs <= (firing.shippedMs ?? 0)))
    return { shown: latest, firing };
  const origin = originOf(rule, latest);
  const shippedMs = Math.max(Math.min(await shipping.shippedUntil(origin), knownMs), firing?.shippedMs ?? 0);
  const lack = lacks.find((each) => each.fromMs + rule.forMs <= shippedMs && shippedMs < endOf(each));
  if (!lack) return { shown: latest, firing: undefined };
  return { shown: lack.sighting ?? latest, firing: { sinceMs: nowMs, shippedMs, ...firing } };
}

export async function withVerdict(group: AlertGroup, circumstances: Circumstances): Promise<AlertGroup> {
  const { rule, shipping } = circumstances;
  const verdict = await (rule.table.firesOn === "row" ? rowVerdict : lackVerdict)(group, circumstances);
  const firing = verdict.firing;
  const { host } = originOf(rule, verdict.shown);
  const isRetired = firing !== undefined && host !== undefined && (await shipping.isRetired(host));
  return { ...group, ...verdict, firing: isRetired ? { ...firing, isDismissed: true } : firing };
}
