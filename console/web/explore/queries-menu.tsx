/** The settings' saved queries, and this person's recent ones. */
import type { VNode } from "preact";
import { useReducer } from "preact/hooks";
import type { About } from "../../server/api.ts";
import { Menu } from "../shared/controls.tsx";
import { Pending } from "../shared/states.tsx";
import { useAnswer } from "../shared/use-answer.ts";
import { forgetQueries, recentQueries } from "./recent-queries.ts";

export function QueriesMenu({ about, onRun }: { about: About | undefined; onRun(query: string): void }): VNode {
  const { answer: saved, ...pending } = useAnswer("queries", {});
  const [, redraw] = useReducer<number, void>((count) => count + 1, 0);
  const recent = about ? recentQueries(about) : [];
  const clear = (): void => {
    if (about) forgetQueries(about);
    redraw();
  };
  const content = (close: () => void): VNode => {
    const item = (query: string, name?: string): VNode => (
      <button
        key={name ?? query}
        type="button"
        title={query}
        onClick={() => {
          close();
          onRun(query.trim());
        }}
      >
        {name && <strong>{name} </strong>}
        <code>{query}</code>
      </button>
    );
    return (
      <div class="queries">
        <section class="menu-items" aria-label="Saved queries">
          <h2>Saved</h2>
          {saved ? saved.map(({ name, query }) => item(query, name)) : <Pending {...pending} />}
          {saved?.length === 0 && (
            <p class="hint">
              None yet. Add <code>{"queries: { NAME: TEXT }"}</code> to the settings file.
            </p>
          )}
        </section>
        <section class="menu-items" aria-label="Recent queries">
          <h2>Recent</h2>
          {recent.map((query) => item(query))}
          {recent.length > 0 ? (
            <button type="button" class="link" onClick={clear}>
              Clear recent queries
            </button>
          ) : (
            <p class="hint">The queries that you run are kept here, in this browser only.</p>
          )}
        </section>
      </div>
    );
  };
  return (
    <Menu label="Queries" title="Saved and recent queries">
      {content}
    </Menu>
  );
}
