import type { VNode } from "preact";
import type { ArchiveOverview, HoldRow } from "../../server/api.ts";
import { Bar, Figure, Headings, WideTable } from "../shared/controls.tsx";
import { bytes, count, counted, dollars, largest, stamp, sum } from "../shared/format.ts";
import { RefreshingPage } from "../shared/refreshing-page.tsx";
import { Empty, Notice } from "../shared/states.tsx";
import { useAnswer } from "../shared/use-answer.ts";
import { Calendars } from "./calendars.tsx";
import { gapsOf } from "./gaps.ts";
import { LastVerify } from "./last-verify.tsx";
import { Retention } from "./retention.tsx";

/** Each refresh lists the whole archive. */
const REFRESH_MS = 300_000;

function Tiers({ tiers, hasTiers }: ArchiveOverview): VNode {
  const most = largest(tiers.map(({ storedBytes }) => storedBytes));
  return (
    <section class="card" aria-label="Tiers">
      <h2>Bytes by tier</h2>
      <WideTable label="Bytes by tier">
        <Headings names={["Tier", "Archives", "Stored", "A month"]} numeric={[1, 2, 3]} />
        <tbody>
          {tiers.map(({ tier, archives, storedBytes, monthlyDollars }) => (
            <tr key={tier}>
              <th scope="row">{tier}</th>
              <td class="number">{count(archives)}</td>
              <td class="number measure">
                <Bar share={storedBytes / most} />
                <span>{bytes(storedBytes)}</span>
              </td>
              <td class="number">{dollars(monthlyDollars)}</td>
            </tr>
          ))}
        </tbody>
      </WideTable>
      <p class="hint">
        {hasTiers
          ? "The cost is for storing the archives, without requests or indexes."
          : "A directory has no tiers. The cost is what the same bytes would cost in S3."}
      </p>
    </section>
  );
}

function scopeOf({ streams, hosts, sinceMs, untilMs }: HoldRow): string {
  const time = (word: string, ms: number | undefined): string =>
    ms === undefined ? "" : `${word} ${stamp(ms).slice(0, 16)}`;
  const parts = [
    streams?.join(", ") || "all streams",
    `on ${hosts?.join(", ") || "all hosts"}`,
    time("from", sinceMs),
    time("until", untilMs),
  ];
  return parts.filter(Boolean).join(" ");
}

function Holds({ holds, unread }: ArchiveOverview): VNode {
  return (
    <section class="card" aria-label="Holds">
      <h2>Holds</h2>
      {unread.holds && <Notice tone="error" problem={unread.holds} />}
      {holds.length === 0 && !unread.holds && (
        <p class="hint">
          No holds. <code>cordwood hold add</code> keeps archives from moving or expiring.
        </p>
      )}
      {holds.map((hold) => (
        <p key={hold.id}>
          <strong>{hold.reason}</strong>: {scopeOf(hold)}{" "}
          <span class="hint">
            · placed {hold.placedAt.slice(0, 10)} · {hold.id}
          </span>
        </p>
      ))}
    </section>
  );
}

function Missing({ missing }: ArchiveOverview): VNode {
  const message = `${counted(missing, "archive")} ${missing === 1 ? "is" : "are"} missing`;
  const advice =
    'The catalog lists what the store no longer has, and no policy expired it. "cordwood verify" names each one, and says how to get it back.';
  return <Notice tone="error" problem={{ message, advice }} />;
}

function Overview({ archive, reload }: { archive: ArchiveOverview; reload(): void }): VNode {
  const { calendars, tiers, warnings, missing, holds, lastVerify, unread } = archive;
  if (calendars.length + holds.length + missing + Object.keys(unread).length === 0 && !lastVerify) {
    return (
      <Empty title="The archive is empty">
        <p>
          Run <code>cordwood run</code> on a host, or add old logs with <code>cordwood import FILE</code>.
        </p>
      </Empty>
    );
  }
  const total = (field: "archives" | "storedBytes" | "monthlyDollars"): number => sum(tiers.map((tier) => tier[field]));
  return (
    <>
      {missing > 0 && <Missing {...archive} />}
      {warnings.map((warning) => (
        <Notice key={warning.message} tone="warning" problem={warning} />
      ))}
      <dl class="figures">
        <Figure name="Archives" value={count(total("archives"))} />
        <Figure name="Stored" value={bytes(total("storedBytes"))} />
        <Figure
          name={archive.hasTiers ? "Storage this month" : "A month in S3"}
          value={dollars(total("monthlyDollars"))}
        />
        <Figure
          name="Streams with gaps"
          value={`${calendars.filter((calendar) => gapsOf(calendar).length > 0).length} of ${calendars.length}`}
        />
      </dl>
      {calendars.length > 0 && <Calendars calendars={calendars} />}
      <div class="pair">
        <Tiers {...archive} />
        <Retention {...archive} />
        <Holds {...archive} />
        <LastVerify
          recorded={lastVerify}
          unread={unread.lastVerify}
          isLimited={archive.isLimited}
          onVerified={reload}
        />
      </div>
    </>
  );
}

export function ArchivePage(): VNode {
  const asked = useAnswer("archive", {}, REFRESH_MS);
  return (
    <RefreshingPage asked={asked} refreshMs={REFRESH_MS}>
      {(archive) => <Overview archive={archive} reload={asked.reload} />}
    </RefreshingPage>
  );
}
