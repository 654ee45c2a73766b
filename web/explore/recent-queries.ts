/** The queries that a person has run, newest first. They stay in the browser, apart for each person who signs in. */

const MAX_RECENT = 15;

const keyOf = (userName: string | undefined): string => `cordwood-recent-queries:${userName ?? ""}`;

/** One query is stored on each line, which the search box cannot have inside a query. */
export const recentQueries = (userName: string | undefined): string[] =>
  localStorage.getItem(keyOf(userName))?.split("\n") ?? [];

export function rememberQuery(userName: string | undefined, query: string): void {
  const others = recentQueries(userName).filter((other) => other !== query);
  localStorage.setItem(keyOf(userName), [query, ...others].slice(0, MAX_RECENT).join("\n"));
}

export const forgetQueries = (userName: string | undefined): void => localStorage.removeItem(keyOf(userName));
