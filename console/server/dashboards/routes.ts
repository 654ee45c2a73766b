/** The route that lists dashboards. The route of their panels is among those that stream, in explore/routes.ts. */
import * as z from "zod/mini";
import type { DashboardRoutes } from "../api.ts";
import { SCHEMAS } from "../explore/requests.ts";
import { type JsonRouteTable, route } from "../route.ts";
import { listDashboards } from "./list.ts";

export const DASHBOARD_ROUTES: JsonRouteTable<DashboardRoutes> = {
  dashboards: route(z.pick(SCHEMAS.search, { since: true, until: true, timeZone: true }), listDashboards),
};
