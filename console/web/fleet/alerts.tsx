import type { VNode } from "preact";
import type { ApiProblem, FleetAlert } from "../../server/api.ts";
import { fieldTest } from "../explore/query-text.ts";
import { Link } from "../shared/address.tsx";
import { ago, count } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";

/** The section of docs/reference/alerts.md for each rule. The build puts it here. */
declare const RUNBOOK: Readonly<Record<string, string>>;

const MAX_ALERTS_EXPANDED = 5;

function Occurrence({ alert: { host, stream, since, detail } }: { alert: FleetAlert }): VNode {
  const q = [host && fieldTest("_host", host), stream && fieldTest("_stream", stream)].filter(Boolean).join(" ");
  return (
    <li>
      {q && <Link to={{ q }}>{host ?? stream}</Link>} {detail}{" "}
      {since && <span class="hint">· {ago(Date.parse(since))}</span>}
    </li>
  );
}

/** One card for each rule, because an outage raises the same alert on many hosts. */
export function Alerts({ alerts, unread }: { alerts: readonly FleetAlert[]; unread: readonly ApiProblem[] }): VNode {
  const firstOfEachRule = alerts.filter((alert) => alert === alerts.find(({ rule }) => rule === alert.rule));
  return (
    <section class="card" aria-label="Open alerts">
      <h2>Open alerts</h2>
      {unread.map((problem) => (
        <Notice key={problem.message} tone="error" problem={problem} />
      ))}
      {alerts.length + unread.length === 0 && <p class="hint">No open alerts.</p>}
      {firstOfEachRule.map(({ rule, title, severity }) => {
        const own = alerts.filter((alert) => alert.rule === rule);
        return (
          <div key={rule} class="alert">
            <details open={own.length <= MAX_ALERTS_EXPANDED}>
              <summary>
                <span class={`badge ${severity}`}>{severity}</span> <strong>{title}</strong>{" "}
                <span class="hint">{count(own.length)}</span>
              </summary>
              <ul>
                {own.map((alert, at) => (
                  <Occurrence key={at} alert={alert} />
                ))}
              </ul>
            </details>
            <div>
              {[...new Set(own.map(({ advice }) => advice))].map((advice) => (
                <p key={advice}>{advice}</p>
              ))}
              <details>
                <summary class="hint">Runbook: {rule}</summary>
                <p class="runbook">
                  {RUNBOOK[rule]?.split("`").map((piece, at) => (at % 2 ? <code key={at}>{piece}</code> : piece))}
                </p>
              </details>
            </div>
          </div>
        );
      })}
    </section>
  );
}
