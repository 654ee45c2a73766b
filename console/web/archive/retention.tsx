import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ArchiveOverview } from "../../server/api.ts";
import { Headings, WideTable } from "../shared/controls.tsx";
import { bytes, count, duration, stamp } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";

const FIRST_ROWS = 10;

function When({ isDue, dueMs }: { isDue: boolean; dueMs: number }): VNode {
  if (isDue) return <>next run</>;
  return (
    <>
      {stamp(dueMs).slice(0, 10)}{" "}
      <span class="hint">{dueMs > Date.now() ? `in ${duration(dueMs - Date.now())}` : "due"}</span>
    </>
  );
}

export function Retention({ retention, unread }: ArchiveOverview): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const rows = retention
    .flatMap(({ dates, stream, plan, isDue }) => dates.map((date) => ({ ...date, stream, plan, isDue })))
    .sort((a, b) => a.dueMs - b.dueMs);
  return (
    <section class="card" aria-label="Retention">
      <h2>
        What retention does next <span class="hint">within 30 days, UTC</span>
      </h2>
      {unread.retention && <Notice tone="error" problem={unread.retention} />}
      {rows.length === 0 && !unread.retention && <p class="hint">Nothing moves or expires in the next 30 days.</p>}
      {rows.length > 0 && (
        <WideTable label="Coming steps">
          <Headings names={["When", "Stream", "Step", "Archives", "Stored"]} numeric={[3, 4]} />
          <tbody>
            {rows.slice(0, showsAll ? undefined : FIRST_ROWS).map((row, at) => (
              <tr key={at}>
                <td class="when" title={`From ${stamp(row.dueMs).slice(0, 16)} UTC`}>
                  <When {...row} />
                  {row.isEstimate && " *"}
                </td>
                <td class="wraps">{row.stream}</td>
                <td>
                  <span class={`badge ${row.plan === "expire" ? "warning" : ""}`}>{row.plan}</span>
                </td>
                <td class="number">{count(row.archives)}</td>
                <td class="number">{bytes(row.storedBytes)}</td>
              </tr>
            ))}
          </tbody>
        </WideTable>
      )}
      {rows.length > FIRST_ROWS && !showsAll && (
        <button type="button" class="link" onClick={() => setShowsAll(true)}>
          Show all {count(rows.length)} steps of the next 30 days
        </button>
      )}
      {rows.some(({ isEstimate }) => isEstimate) && (
        <p class="hint">
          * Not indexed yet, so dated by the log's last write. The times of its lines may put that off.
        </p>
      )}
    </section>
  );
}
