/** The panels of one dashboard, which take turns to ask. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Panel } from "../../server/api.ts";
import type { AddressView } from "../shared/address.tsx";
import { whenVisibleAfter } from "../shared/use-answer.ts";
import { PanelCard, type PanelRound } from "./panel.tsx";

/** A browser opens six connections to one server. One stays free, for the page's other requests and for other tabs. */
const PANELS_AT_ONCE = 5;

interface Props {
  readonly panels: readonly Panel[];
  readonly shared: AddressView;
  readonly round: PanelRound;
  /** The pause from the end of one round to `onDue`, so that slow panels never pile up. Undefined for no refresh. */
  readonly refreshMs: number | undefined;
  onDue(): void;
}

export function Panels({ panels, shared, round, refreshMs, onDue }: Props): VNode {
  /** For each panel by its place, the last round in which it ended. */
  const [endedIn, setEndedIn] = useState<Readonly<Record<number, number>>>({});
  const ended = panels.filter((_, at) => endedIn[at] === round.number).length;
  const isDone = ended === panels.length;
  useEffect(
    () => (isDone && refreshMs ? whenVisibleAfter(refreshMs, onDue) : undefined),
    [isDone, refreshMs, round.number],
  );
  return (
    <div class="dashboard-panels">
      {panels.map((panel, at) => (
        <PanelCard
          key={`${at} ${panel.shape}`}
          panel={panel}
          shared={shared}
          round={round}
          mayAsk={at < ended + PANELS_AT_ONCE}
          onEnded={() => setEndedIn((before) => ({ ...before, [at]: round.number }))}
        />
      ))}
    </div>
  );
}
