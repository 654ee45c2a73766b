import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Dashboard, Dashboards } from "../../server/api.ts";
import { type AddressView, change, Link } from "../shared/address.tsx";
import { stamp } from "../shared/format.ts";
import { Empty, Notice, Pending } from "../shared/states.tsx";
import { RECONNECT_MS, useAnswer, whenVisibleAfter } from "../shared/use-answer.ts";
import { Controls, refreshMsOf } from "./controls.tsx";
import { Panels } from "./panels.tsx";
import { ALL_TIME, sharedView } from "./views.ts";

const EXAMPLE = `dashboards:
  - name: shop
    panels:
      - title: Busiest hosts
        query: "* | top _host"`;

function dashboardOf({ dashboards }: Dashboards, name: string | undefined): Dashboard | undefined {
  return name ? dashboards.find((each) => each.name.toLowerCase() === name.toLowerCase()) : dashboards[0];
}

function NoDashboard({ name, hasOthers }: { name: string | undefined; hasOthers: boolean }): VNode {
  return (
    <Empty title={name ? `There is no dashboard named ${name}` : "There is no dashboard yet"}>
      <p>
        {hasOthers && "Choose one above. "}The dashboards <code>web</code> and <code>errors</code> appear when the
        archive has such logs. Add your own to the settings, and start the console again:
      </p>
      <pre class="whole-line">{EXAMPLE}</pre>
    </Empty>
  );
}

function NothingRecent({ endedAtMs, timeZone }: { endedAtMs: number; timeZone: string | undefined }): VNode {
  const advice = `Its newest line is from ${stamp(endedAtMs, timeZone).slice(0, 16)}.`;
  return (
    <Notice tone="warning" problem={{ message: "the archive has nothing this recent", advice }}>
      <button type="button" onClick={() => change(ALL_TIME)}>
        Show all time
      </button>
    </Notice>
  );
}

export function DashboardPage({ view }: { view: AddressView }): VNode {
  const shared = sharedView(view);
  const { answer, problem, reload } = useAnswer("dashboards", {
    since: shared.since,
    until: shared.until,
    timeZone: shared.tz,
  });
  // The names and the suggestions stay while the answer for another time range is on its way.
  const known = useRef(answer);
  known.current = answer ?? known.current;
  const dashboard = known.current && dashboardOf(known.current, view.name);
  const key = JSON.stringify([dashboard?.name, shared]);
  const [round, setRound] = useState<{ number: number; freshKey?: string | undefined }>({ number: 0 });
  const refresh = (isFresh: boolean): void => {
    setRound({ number: round.number + 1, freshKey: isFresh ? key : undefined });
    reload();
  };
  const isServerAway = !!problem && (problem.status ?? 500) >= 500;
  useEffect(() => (isServerAway ? whenVisibleAfter(RECONNECT_MS, () => refresh(false)) : undefined), [problem]);
  return (
    <div class="dashboard">
      <div class="row dashboard-bar">
        <nav class="row" aria-label="Dashboards">
          {known.current?.dashboards.map(({ name }) => (
            <Link key={name} to={{ ...view, name }} isCurrent={name === dashboard?.name}>
              {name}
            </Link>
          ))}
        </nav>
        <Controls view={view} known={known.current} onRefresh={() => refresh(true)} />
      </div>
      {!answer && <Pending problem={problem} reload={reload} />}
      {answer && !dashboard && <NoDashboard name={view.name} hasOthers={answer.dashboards.length > 0} />}
      {dashboard && answer?.endedAtMs !== undefined && (
        <NothingRecent endedAtMs={answer.endedAtMs} timeZone={view.tz} />
      )}
      {answer && dashboard && (
        <Panels
          key={key}
          panels={dashboard.panels}
          shared={shared}
          round={{ number: round.number, isFresh: round.freshKey === key }}
          refreshMs={refreshMsOf(view)}
          onDue={() => refresh(false)}
        />
      )}
    </div>
  );
}
