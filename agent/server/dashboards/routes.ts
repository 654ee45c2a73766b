/** The routes of the dashboards. */
import * as z from "zod/mini";
import type { DashboardRoutes } from "../api.ts";
import { SCHEMAS } from "../explore/requests.ts";
import type { Ending, StreamingJob } from "../job.ts";
import { type JsonRouteTable, type Route, route } from "../route.ts";
import { listDashboards } from "./list.ts";
import { streamPanel } from "./panel.ts";

export const DASHBOARD_ROUTES: JsonRouteTable<DashboardRoutes> = {
  dashboards: route(z.pick(SCHEMAS.search, { since: true, until: true, timeZone: true }), listDashboards),
};

export const PANEL_ROUTE: Route<StreamingJob, Ending> = route(z.extend(SCHEMAS.query, { isFresh: z.optional(z.boolean()) }), streamPanel);
