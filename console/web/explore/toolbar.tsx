/** The search box, with the menus and buttons beside it. */
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { About, ApiProblem } from "../../server/api.ts";
import { type AddressView, change } from "../shared/address.tsx";
import { Menu } from "../shared/controls.tsx";
import { QueriesMenu } from "./queries-menu.tsx";
import { QueryHelp } from "./query-help.tsx";
import { givesAllItsLines } from "./query-text.ts";
import { rememberQuery } from "./recent-queries.ts";
import { SearchBox } from "./search-box.tsx";
import type { Facet } from "./summaries.ts";
import { TimePicker } from "./time-picker.tsx";

/** Completion also offers the fields of earlier results, which the present filter may have ruled out. */
function useKnownFacets(facets: readonly Facet[]): Facet[] {
  const known = useMemo(() => new Map<string, Facet>(), []);
  for (const facet of facets) {
    if (facet.values.length >= (known.get(facet.field)?.values.length ?? 0)) known.set(facet.field, facet);
  }
  return [...known.values()];
}

interface Props {
  readonly view: AddressView;
  /** Undefined until the server has said who is signed in, and so whose recent queries to show. */
  readonly about: About | undefined;
  readonly facets: readonly Facet[];
  /** What to mark in the search box. */
  readonly mistake: ApiProblem | undefined;
  onRunAgain(): void;
}

export function Toolbar({ view, about, facets, mistake, onRunAgain }: Props): VNode {
  const run = (q: string): void => {
    if (q && about) rememberQuery(about, q);
    // The Patterns tab would leave out the pipes that were just typed.
    const tab = givesAllItsLines(q) ? view.tab : undefined;
    if (q === (view.q ?? "") && tab === view.tab) onRunAgain();
    else change({ q, tab, line: undefined });
  };
  const toggleLive = (): void =>
    change({ live: view.live ? undefined : "1", until: undefined, tab: undefined, order: undefined });
  return (
    <div class="row toolbar">
      <SearchBox query={view.q ?? ""} facets={useKnownFacets(facets)} problem={mistake} onRun={run} />
      <QueriesMenu about={about} onRun={run} />
      <Menu label="Syntax" title="How to write a query">
        {() => <QueryHelp />}
      </Menu>
      <TimePicker view={view} />
      <button type="submit" form="search" class="primary">
        Search
      </button>
      <button type="button" class="live" aria-pressed={!!view.live} onClick={toggleLive}>
        Live tail
      </button>
    </div>
  );
}
