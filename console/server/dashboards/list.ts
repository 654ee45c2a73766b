/** Lists the dashboards, with the shape of each panel, so that the page can lay them out before any has an answer. */
import { UsageError } from "../../../core/base/errors.ts";
import { parseQuery } from "../../../core/reading/query/language/parse.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { isStatsPipe } from "../../../core/reading/query/pipes/stats.ts";
import { isAggregate } from "../../../core/reading/query/pipes/table.ts";
import { readingScope } from "../../../core/settings/bind-templates.ts";
import { isSameDashboardName, type PanelSettings } from "../../../core/settings/dashboards.ts";
import { queryOfPanel, titleOfPanel } from "../../../core/settings/saved-queries.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import type { DashboardRoutes, Dashboards, Panel, PanelShape } from "../api.ts";
import { queryOutline } from "../explore/query.ts";
import { rangeOf } from "../explore/times.ts";
import { apiProblemOf, type RequestJob } from "../job.ts";
import { builtInDashboards } from "./built-in.ts";
import { SharedWork } from "./shared-work.ts";
import { type DashboardSurvey, surveyForDashboards } from "./survey.ts";

const SURVEY_KEPT_MS = 20_000;
const surveys = new SharedWork<DashboardSurvey>(SURVEY_KEPT_MS);

function shapeOf(query: ParsedQuery): PanelShape {
  if (!query.columns) return "lines";
  const last = query.pipes.findLast(isAggregate);
  if (isStatsPipe(last) && last.keys.length === 0) return "number";
  return queryOutline(query).groups?.binMs ? "chart" : "table";
}

function panelOf(settings: Settings, panel: PanelSettings): Panel {
  const title = titleOfPanel(panel);
  let query = "";
  try {
    query = queryOfPanel(settings, panel);
    return { title, query, shape: shapeOf(parseQuery(query, { templateScope: readingScope(settings) })) };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { title, query, shape: "table", mistake: apiProblemOf(error) };
  }
}

export async function listDashboards(job: RequestJob, range: DashboardRoutes["dashboards"][0]): Promise<Dashboards> {
  const { settings } = job.context;
  const nowMs = Date.now();
  const { sinceMs, untilMs } = rangeOf(range, nowMs);
  const found = await surveys.join(job, "survey", () => surveyForDashboards(job));
  const { oldestMs = nowMs, newestMs, hosts, labels } = found;
  // A range with no start is drawn only as far as the archive reaches.
  const endMs = Math.min(untilMs ?? nowMs, (sinceMs === undefined ? newestMs : undefined) ?? Infinity);
  const spanMs = endMs - (sinceMs ?? oldestMs);
  const own = settings.dashboards ?? [];
  const builtIn = builtInDashboards(found, spanMs).filter(
    ({ name }) => !own.some((each) => isSameDashboardName(each.name, name)),
  );
  return {
    dashboards: [...own, ...builtIn].map(({ name, panels }) => ({
      name,
      panels: panels.map((panel) => panelOf(settings, panel)),
    })),
    endedAtMs: newestMs !== undefined && newestMs < (sinceMs ?? -Infinity) ? newestMs : undefined,
    hosts,
    labels,
  };
}
