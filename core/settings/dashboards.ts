/**
 * The console's dashboards. A panel's query is not parsed here: a mistake in the settings stops a host from shipping,
 * and a mistake in a query should spoil only its panel.
 */
import * as z from "zod/mini";
import { listOf, matching, section, text } from "./fields.ts";

const MAX_PANELS = 24;

const shortName = matching("up to 60 characters on one line", /^\P{Cc}{1,60}$/u);

const panel = section({
  title: z.optional(shortName),
  query: z.optional(text),
  saved: z.optional(text),
}).check(({ value, issues }) => {
  const complain = (message: string): void => void issues.push({ code: "custom", input: value, message });
  if (value.query && value.saved) complain("has both query and saved; remove one");
  else if (!value.query && !value.saved) complain("needs a query, or the name of a saved query in saved");
  else if (!value.title && !value.saved) complain("needs a title");
});

const dashboard = section({
  name: shortName,
  panels: listOf(panel).check(
    z.minLength(1, "is empty; give a panel with a title and a query"),
    z.maxLength(MAX_PANELS, `has more than the limit of ${MAX_PANELS} panels; split the dashboard`),
  ),
});

export type PanelSettings = z.output<typeof panel>;
export type DashboardSettings = z.output<typeof dashboard>;

export const isSameDashboardName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export const dashboardsSection: z.ZodMiniType<DashboardSettings[]> = listOf(dashboard).check(({ value, issues }) => {
  for (const [at, { name }] of value.entries()) {
    if (!value.slice(0, at).some((earlier) => isSameDashboardName(earlier.name, name))) continue;
    const message = `repeats the name ${name}; give each dashboard a name of its own`;
    issues.push({ code: "custom", input: value, path: [at, "name"], message });
  }
});
