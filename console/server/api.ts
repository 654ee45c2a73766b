/**
 * The console's HTTP API, which docs/reference/console.md describes. The page imports this file, so it and the files in
 * api/ hold only types, and import nothing else.
 */
import type { DashboardRoutes } from "./api/dashboards.ts";
import type { ExploreRoutes } from "./api/explore.ts";
import type { SessionRoutes } from "./api/session.ts";
import type { StatusRoutes } from "./api/status.ts";

export type * from "./api/dashboards.ts";
export type * from "./api/explore.ts";
export type * from "./api/problem.ts";
export type * from "./api/session.ts";
export type * from "./api/status.ts";

/** The routes that answer with one JSON value, each as `[request, answer]`. */
export type JsonRoutes = SessionRoutes & ExploreRoutes & DashboardRoutes & StatusRoutes;
