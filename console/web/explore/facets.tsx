/** The side bar: counts for levels, hosts, streams, labels and fields. */
import { Fragment, type VNode } from "preact";
import { useState } from "preact/hooks";
import { change, viewOf } from "../shared/address.tsx";
import { Bar } from "../shared/controls.tsx";
import { compact, count } from "../shared/format.ts";
import { filterBy } from "./actions.ts";
import { toggleColumn } from "./columns.ts";
import { linesQuery, writtenName } from "./query-text.ts";
import type { Facet } from "./summaries.ts";

const FIRST_VALUES = 6;

export function ExcludeButton({ field, value }: { field: string; value: string }): VNode {
  return (
    <button
      type="button"
      class="quiet exclude"
      aria-label={`Exclude ${field} ${value}`}
      title="Exclude"
      onClick={() => filterBy(field, value, true)}
    >
      −
    </button>
  );
}

function showTop(field: string): void {
  change({
    q: `${linesQuery(viewOf(location.search).q ?? "")} | top 50 ${writtenName(field)}`,
    tab: undefined,
    live: undefined,
  });
}

/** The addresses of archives differ at their ends, which a narrow side bar would cut off. */
function shownName(field: string, value: string): string {
  return (field === "_archive" ? value.replace(/^(?!s3:\/\/[^/]*$).*\//, "…/") : value) || "(empty)";
}

function Values({ facet: { field, title, values }, isColumn }: { facet: Facet; isColumn: boolean }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  return (
    <details class="facet" open={!!title}>
      <summary title={field}>{title ?? field}</summary>
      <ul>
        {values.slice(0, showsAll || !title ? undefined : FIRST_VALUES).map(({ value, count: lines }) => (
          <li key={value}>
            <button
              type="button"
              class="value"
              title={`${value}: ${count(lines)}`}
              aria-label={`Only ${field} ${value || "(empty)"} ${compact(lines)}`}
              onClick={() => filterBy(field, value)}
            >
              <Bar share={lines / (values[0]?.count ?? lines)} />
              {field === "_level" && <i class={`swatch level-${value}`} />}
              <span class="name">{shownName(field, value)}</span> <span class="number">{compact(lines)}</span>
            </button>
            <ExcludeButton field={field} value={value} />
          </li>
        ))}
      </ul>
      {title && values.length > FIRST_VALUES && (
        <button type="button" class="link" onClick={() => setShowsAll(!showsAll)}>
          {showsAll ? "Show fewer" : `Show all ${values.length}`}
        </button>
      )}
      {!title && (
        <>
          <button type="button" class="link" onClick={() => showTop(field)}>
            Count in all lines
          </button>
          <button type="button" class="link" onClick={() => toggleColumn(field)}>
            {isColumn ? "Remove the column" : "Show as a column"}
          </button>
        </>
      )}
    </details>
  );
}

export function Facets({ facets, columns }: { facets: readonly Facet[]; columns: readonly string[] }): VNode {
  const filled = facets.filter(({ values }) => values.length > 0);
  const firstSampled = filled.find(({ title }) => !title);
  return (
    <aside id="facets" class="facets" aria-label="Counts">
      {filled.length === 0 && <p class="hint">Counts for the hosts, streams and fields of a result appear here.</p>}
      {filled.map((facet) => (
        <Fragment key={facet.field}>
          {facet === firstSampled && (
            <h2>
              Fields <span class="hint">in up to 2,000 lines</span>
            </h2>
          )}
          <Values facet={facet} isColumn={columns.includes(facet.field)} />
        </Fragment>
      ))}
    </aside>
  );
}
