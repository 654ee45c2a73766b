/** The queries that a person has run, newest first. They stay in the browser, apart for each person who signs in. */
import type { About } from "../../server/api.ts";

const MAX_RECENT = 15;

const keyOf = (about: About): string => `cordwood-recent-queries:${about.user?.name ?? ""}`;

/** One query is stored on each line, as the search box has it. */
export const recentQueries = (about: About): string[] => localStorage.getItem(keyOf(about))?.split("\n") ?? [];

export function rememberQuery(about: About, query: string): void {
  const text = query.replace(/\s*\n\s*/g, " ");
  const others = recentQueries(about).filter((other) => other !== text);
  localStorage.setItem(keyOf(about), [text, ...others].slice(0, MAX_RECENT).join("\n"));
}

export const forgetQueries = (about: About): void => localStorage.removeItem(keyOf(about));
