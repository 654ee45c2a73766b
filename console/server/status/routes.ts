/** The routes of the Fleet and Archive pages, and of restores. */
import * as z from "zod/mini";
import { parseArchiveKey } from "../../../core/storage/archive/keys.ts";
import { RESTORE_SPEEDS } from "../../../core/storage/store/tiering.ts";
import { MAX_RESTORE_DAYS } from "../../../core/upkeep/retention/restore.ts";
import type { RestoreOrder, RestoreState, StatusRoutes } from "../api.ts";
import type { RequestJob } from "../job.ts";
import { Refusal } from "../refusal.ts";
import { type JsonRouteTable, NO_BODY, route, upTo } from "../route.ts";
import { archiveStatus } from "./archive.ts";
import { describeFleet } from "./fleet.ts";
import { planRestoreOf, startRestoreOf } from "./restore.ts";
import { verifyNow } from "./verify.ts";

const MAX_RESTORED_KEYS = 4000;

const restoreOrder = z.object({
  keys: z.array(z.string().check(z.refine((key) => !!parseArchiveKey(key)))).check(z.maxLength(MAX_RESTORED_KEYS)),
  speed: z.enum(RESTORE_SPEEDS),
  days: upTo(MAX_RESTORE_DAYS),
});

function startRestoreIfAllowed(job: RequestJob, order: RestoreOrder): Promise<RestoreState> {
  if (job.allowsChanges) return startRestoreOf(job, order);
  throw new Refusal(403, "this console is read-only", 'Start it with "cordwood ui --allow-changes".');
}

export const STATUS_ROUTES: JsonRouteTable<StatusRoutes> = {
  "restore/plan": route(restoreOrder, planRestoreOf),
  "restore/start": route(restoreOrder, startRestoreIfAllowed),
  fleet: route(NO_BODY, describeFleet),
  archive: route(NO_BODY, archiveStatus),
  verify: route(NO_BODY, verifyNow),
};
