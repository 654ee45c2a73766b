import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Fleet, FleetAlert, FleetHost } from "../../server/api.ts";
import { fieldTest } from "../explore/query-text.ts";
import { Link } from "../shared/address.tsx";
import { Figure, Headings, WideTable } from "../shared/controls.tsx";
import { ago, bytes, count, counted, duration, largest, sum } from "../shared/format.ts";
import { RefreshingPage } from "../shared/refreshing-page.tsx";
import { Empty, Notice } from "../shared/states.tsx";
import { useAnswer } from "../shared/use-answer.ts";
import { Alerts } from "./alerts.tsx";

const REFRESH_MS = 15_000;
/** No report is awaited from a host in one of these states. */
const ABSENT_STATES = ["retired", "shut down", "no reports"];
const LIMITED = {
  message: "this page shows only what is about your streams",
  advice: "The hosts' reports and their own alerts need access to all streams.",
};
const STATE_TONES: Readonly<Record<string, string>> = { reporting: "good", silent: "critical" };
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

function Sparkline({ volume }: { volume: readonly number[] }): VNode {
  const most = largest(volume) || 1;
  const bars = volume.map((value, at) => (value > 0 ? `M${at} 20h.75v${-Math.max((20 * value) / most, 1)}h-.75z` : ""));
  return (
    <svg class="sparkline" viewBox={`0 0 ${volume.length} 20`} preserveAspectRatio="none" role="img">
      <title>{`Log archived on each day, at most ${bytes(largest(volume))}`}</title>
      <path d={bars.join("")} />
    </svg>
  );
}

function HostRow({
  row,
  alerts,
  isLimited,
}: {
  row: FleetHost;
  alerts: readonly FleetAlert[];
  isLimited: boolean;
}): VNode {
  const { host, state, lastSeen, backlogFiles, backlogBytes, backlogAgeSeconds, disks, volume } = row;
  return (
    <tr>
      <th scope="row">
        <Link to={{ q: fieldTest("_host", host) }}>{host}</Link>
      </th>
      <td>{isLimited ? "–" : <span class={`badge ${STATE_TONES[state] ?? ""}`}>{state}</span>}</td>
      <td data-name="Last report" title={lastSeen ?? undefined}>
        {lastSeen ? ago(Date.parse(lastSeen)) : "–"}
      </td>
      <td data-name="Spool">
        {backlogFiles > 0 ? (
          `${counted(backlogFiles, "file")}, ${bytes(backlogBytes)}, ${duration(backlogAgeSeconds * 1000)}`
        ) : (
          <span class="hint">{lastSeen ? "empty" : "–"}</span>
        )}
      </td>
      <td data-name="Disk" class="number">
        {disks.length > 0 ? `${Math.floor(largest(disks.map(({ usedPercent }) => usedPercent)))}%` : "–"}
      </td>
      <td class="wraps">
        {alerts.map(({ rule, severity, detail }, at) => (
          <span key={at} class={`badge ${severity}`} title={detail}>
            {rule}
          </span>
        ))}
      </td>
      <td>
        <Sparkline volume={volume} />
      </td>
      <td data-name="Total" class="number">
        {bytes(sum(volume))}
      </td>
    </tr>
  );
}

function Hosts({ fleet }: { fleet: Fleet }): VNode {
  const [wanted, setWanted] = useState("");
  const rows = fleet.hosts
    .filter(({ host }) => host.toLowerCase().includes(wanted.trim().toLowerCase()))
    .map((row) => ({ row, alerts: fleet.alerts.filter(({ host }) => host === row.host) }))
    .sort((a, b) => b.alerts.length - a.alerts.length || NAME_ORDER.compare(a.row.host, b.row.host));
  return (
    <section class="card hosts" aria-label="Hosts">
      <div class="row">
        <h2>Hosts</h2>
        <input
          aria-label="Find a host"
          placeholder="Find a host"
          onInput={(event) => setWanted(event.currentTarget.value)}
        />
      </div>
      {fleet.unread.hosts.map((problem) => (
        <Notice key={problem.message} tone="error" problem={problem} />
      ))}
      <WideTable label="Each host">
        <Headings
          names={[
            "Host",
            "State",
            "Last report",
            "Spool",
            "Disk",
            "Failures",
            `Volume, ${fleet.days.length} days`,
            "Total",
          ]}
          numeric={[4, 7]}
        />
        <tbody>
          {rows.map((props) => (
            <HostRow key={`${props.row.host} ${props.row.lastSeen}`} {...props} isLimited={fleet.isLimited} />
          ))}
        </tbody>
      </WideTable>
      {!fleet.isLimited && rows.some(({ row }) => row.state === "no reports") && (
        <p class="hint">
          A host with no reports has logs that were imported. It reports once <code>cordwood run</code> runs there.
        </p>
      )}
      {rows.length === 0 && wanted && <p class="hint">No host's name has that text.</p>}
    </section>
  );
}

function Overview({ fleet }: { fleet: Fleet }): VNode {
  const { hosts, alerts, days, unread } = fleet;
  const reporting = hosts.filter(({ state }) => state === "reporting");
  const awaited = hosts.filter(({ state }) => !ABSENT_STATES.includes(state));
  if (hosts.length + alerts.length + unread.hosts.length + unread.alerts.length === 0) {
    return (
      <Empty title="No host has reported">
        <p>
          A host appears here after its first <code>cordwood run</code> with this archive.
        </p>
      </Empty>
    );
  }
  return (
    <>
      {fleet.isLimited && <Notice tone="warning" problem={LIMITED} />}
      <dl class="figures">
        {!fleet.isLimited && (
          <Figure name="Hosts reporting" value={`${count(reporting.length)} of ${count(awaited.length)}`} />
        )}
        <Figure name="Open alerts" value={count(alerts.length)} />
        {!fleet.isLimited && (
          <Figure name="Waiting in spools" value={bytes(sum(hosts.map(({ backlogBytes }) => backlogBytes)))} />
        )}
        <Figure name={`Archived in ${days.length} days`} value={bytes(sum(hosts.flatMap(({ volume }) => volume)))} />
      </dl>
      <Alerts alerts={alerts} unread={unread.alerts} />
      <Hosts fleet={fleet} />
    </>
  );
}

export function FleetPage(): VNode {
  return (
    <RefreshingPage asked={useAnswer("fleet", {}, REFRESH_MS)} refreshMs={REFRESH_MS}>
      {(fleet) => <Overview fleet={fleet} />}
    </RefreshingPage>
  );
}
