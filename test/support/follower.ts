import { readArrivals } from "../../core/reading/query/follow/arrivals.ts";
import { EVERY_LINE, linesMatching } from "../../core/reading/query/language/syntax.ts";
import { findArrivals } from "../../core/reading/search/live/follow.ts";

/** Follows a store as an alert on content does: only `seen`, as JSON, is kept from one look to the next. */
export function follower(store, { filter = {}, identities = [], seen = { archives: [], lines: [] } } = {}) {
  const state = { lines: [], unread: [], seen };
  const reader = { identities, onUnread: (problem) => state.unread.push(problem) };
  state.look = async () => {
    const arrivals = await findArrivals(store, filter, state.seen, identities);
    for await (const lines of readArrivals(store, arrivals, filter, linesMatching(EVERY_LINE), reader))
      state.lines.push(...lines.map(({ bytes }) => bytes));
    state.seen = JSON.parse(JSON.stringify(arrivals.seen));
    return state.lines;
  };
  return state;
}
