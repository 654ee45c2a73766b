/** The routes that read lines. */
import type { ExploreRoutes, StreamRoutes } from "../api.ts";
import { streamPanel } from "../dashboards/panel.ts";
import type { AnswerEnding, StreamingJob } from "../job.ts";
import { type ApiRoute, type JsonRouteTable, NO_BODY, route } from "../route.ts";
import { fieldsOfText, streamAround } from "./around.ts";
import { streamExport, streamQuery } from "./query.ts";
import { SCHEMAS } from "./requests.ts";
import { streamSummary } from "./summary.ts";
import { streamTail } from "./tail.ts";
import { inEveryZone } from "./times.ts";

export const STREAM_ROUTES: Record<keyof StreamRoutes, ApiRoute<StreamingJob, AnswerEnding>> = {
  query: route(SCHEMAS.query, streamQuery),
  panel: route(SCHEMAS.panel, streamPanel),
  summary: route(SCHEMAS.summary, streamSummary),
  tail: route(SCHEMAS.search, streamTail),
  export: route(SCHEMAS.export, streamExport),
  around: route(SCHEMAS.around, streamAround),
};

export const EXPLORE_ROUTES: JsonRouteTable<ExploreRoutes> = {
  fields: route(SCHEMAS.fields, fieldsOfText),
  queries: route(NO_BODY, ({ context }) =>
    Object.entries(context.settings.queries ?? {}).map(([name, query]) => ({ name, query })),
  ),
  times: route(SCHEMAS.times, (_, range) => inEveryZone(range, Date.now())),
};
