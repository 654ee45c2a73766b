/** All routes that answer with one JSON value. api.ts has the types of each request and answer. */
import { maintenanceHint } from "../../core/monitoring/fleet/maintenance.ts";
import { storesOf } from "../../core/storage/store/several.ts";
import type { JsonRoutes } from "./api.ts";
import { DASHBOARD_ROUTES } from "./dashboards/routes.ts";
import { EXPLORE_ROUTES } from "./explore/routes.ts";
import type { RequestJob } from "./job.ts";
import { type JsonRouteTable, NO_BODY, route } from "./route.ts";
import { STATUS_ROUTES } from "./status/routes.ts";

export const JSON_ROUTES: JsonRouteTable<JsonRoutes> = {
  about: route(NO_BODY, async ({ stores, allowsChanges, visitor: { name, streams } }: RequestJob) => ({
    location: storesOf(stores)
      .map(({ location }) => location)
      .join(", "),
    allowsChanges,
    user: name === undefined ? undefined : { name, streams },
    unmaintained: (await Promise.all(storesOf(stores).map(maintenanceHint))).find(Boolean),
  })),
  ...EXPLORE_ROUTES,
  ...DASHBOARD_ROUTES,
  ...STATUS_ROUTES,
};
