/**
 * Records in which windows each group has had a row. Judging a stretch of windows again replaces the earlier result for
 * that stretch.
 */
import type { TableRule } from "./rule.ts";
import type { AlertGroup, GroupPresence, Sighting } from "./state.ts";
import type { JudgedWindow, Stretch } from "./windows.ts";

export const endOf = ({ toMs = Infinity }: GroupPresence): number => toMs;

function wasPresent(group: AlertGroup | undefined, ms: number): boolean {
  return group?.presences.some((presence) => presence.fromMs <= ms && ms < endOf(presence)) ?? false;
}

const laterSighting = (a: Sighting | undefined, b: Sighting | undefined): Sighting | undefined =>
  (b?.endMs ?? -Infinity) >= (a?.endMs ?? -Infinity) ? b : a;

/** `known`, with `found` in the place of everything from `fromMs` up to `toMs`. */
function replaced(
  known: readonly GroupPresence[],
  found: readonly GroupPresence[],
  fromMs: number,
  toMs: number,
): GroupPresence[] {
  const finiteOrOpen = (ms: number): number | undefined => (ms === Infinity ? undefined : ms);
  const before = known
    .filter((presence) => presence.fromMs < fromMs)
    .map((presence) => ({ ...presence, toMs: Math.min(endOf(presence), fromMs) }));
  const within = found.map((presence) => ({ ...presence, toMs: finiteOrOpen(Math.min(endOf(presence), toMs)) }));
  const after = known
    .filter((presence) => endOf(presence) > toMs)
    .map((presence) => ({ ...presence, fromMs: Math.max(presence.fromMs, toMs) }));
  const joined: GroupPresence[] = [];
  for (const presence of [...before, ...within, ...after]) {
    const last = joined.at(-1);
    if (!last || presence.fromMs > endOf(last)) joined.push(presence);
    else Object.assign(last, { toMs: presence.toMs, sighting: laterSighting(last.sighting, presence.sighting) });
  }
  return joined;
}

/** Notes the row that each of a window's groups will have once it has no lines. */
function noteRowsIfEmpty(known: Map<string, Sighting>, { endMs, ifEmpty }: JudgedWindow): void {
  for (const [id, row] of ifEmpty) {
    if (row) known.set(id, { ...row, sample: undefined, endMs: Math.min(endMs, known.get(id)?.endMs ?? endMs) });
    else known.delete(id);
  }
}

/** A window's rows, and those of the groups that had lines in an earlier window and have none in this one. */
function withEmptyGroups(known: ReadonlyMap<string, Sighting>, window: JudgedWindow): ReadonlyMap<string, Sighting> {
  const { endMs, sightings, ifEmpty } = window;
  const empty = [...known].filter(([id, row]) => row.endMs < endMs && !ifEmpty.has(id));
  return new Map([...empty.map(([id, row]) => [id, { ...row, endMs }] as const), ...sightings]);
}

export interface Judged {
  /** The end of the rule's first window, and of the latest window that was judged before this stretch. */
  readonly firstEndMs: number;
  readonly judgedMs: number;
}

/**
 * Judges a stretch, and changes `groups` once all of it has been read.
 *
 * A rule that fires on rows takes a row to begin only in a window that has just gained a line of that row. Otherwise a
 * ratio would fire as the window slides past the last lines that were shipped, and only one failure is left in it.
 */
export async function recordStretch(
  { table }: TableRule,
  groups: Map<string, AlertGroup>,
  stretch: Stretch,
  { firstEndMs, judgedMs }: Judged,
): Promise<void> {
  const found = new Map<string, GroupPresence[]>();
  const open = new Map<string, GroupPresence>();
  let startMs = Infinity;
  let previousMs = stretch.fromMs < firstEndMs ? -Infinity : stretch.fromMs;
  const ifEmpty = new Map([...groups.values()].flatMap(({ id, ifEmpty: row }) => (row ? [[id, row] as const] : [])));
  for await (const window of stretch.windows) {
    noteRowsIfEmpty(ifEmpty, window);
    const endMs = window.endMs;
    const sightings = withEmptyGroups(ifEmpty, window);
    for (const [id, presence] of open) {
      if (sightings.has(id)) continue;
      presence.toMs = endMs;
      open.delete(id);
    }
    for (const [id, sighting] of sightings) {
      const isCurrent = table.firesOn !== "row" || (sighting.lineMs ?? Infinity) >= previousMs;
      const presence = open.get(id);
      if (presence && isCurrent) presence.sighting = sighting;
      const goesOn = startMs === Infinity && wasPresent(groups.get(id), previousMs);
      const wasKnown = endMs <= judgedMs && wasPresent(groups.get(id), endMs);
      if (presence || !(isCurrent || goesOn || wasKnown)) continue;
      const begun = { fromMs: endMs, sighting: isCurrent || !groups.get(id)?.shown?.sample ? sighting : undefined };
      open.set(id, begun);
      found.set(id, [...(found.get(id) ?? []), begun]);
    }
    startMs = Math.min(startMs, endMs);
    previousMs = endMs;
  }
  const replacedToMs = stretch.toMs >= judgedMs ? Infinity : stretch.toMs + 1;
  for (const id of [...found.keys(), ...ifEmpty.keys()]) if (!groups.has(id)) groups.set(id, { id, presences: [] });
  for (const group of groups.values()) {
    group.presences = replaced(group.presences, found.get(group.id) ?? [], startMs, replacedToMs);
    group.ifEmpty = ifEmpty.get(group.id);
  }
}
