/** The price and the wait for thawing the archives that a query could not read, and the request to do so. */

import { pMapIterable } from "p-map";
import { fromEachStore } from "../../../core/storage/store/several.ts";
import type { Store } from "../../../core/storage/store/store.ts";
import { RESTORE_SPEEDS } from "../../../core/storage/store/tiering.ts";
import { pricesWith } from "../../../core/upkeep/retention/prices.ts";
import {
  hasSpeed,
  planRestore,
  quoteFor,
  type RestoreRow,
  requestRestores,
} from "../../../core/upkeep/retention/restore.ts";
import type { ApiProblem, RestoreOrder, RestoreState } from "../api.ts";
import { apiProblemOf, type RequestJob } from "../job.ts";

function plan({ context }: RequestJob, store: Store, order: RestoreOrder): Promise<RestoreRow[]> {
  const archives = pMapIterable(order.keys, async (key) => ({ key, object: await store.head(key) }), {
    concurrency: 16,
  });
  return planRestore(store, archives, order, pricesWith(context.settings.prices));
}

function stateOf(rows: readonly RestoreRow[], failures: readonly ApiProblem[]): RestoreState {
  const inState = (wanted: RestoreRow["state"]): RestoreRow[] => rows.filter(({ state }) => state === wanted);
  const frozen = inState("frozen");
  const counts = { frozen: frozen.length, thawing: inState("thawing").length, readable: inState("readable").length };
  const speeds = RESTORE_SPEEDS.filter((speed) => frozen.every(({ tier }) => hasSpeed(tier, speed)));
  return { ...counts, ...quoteFor(frozen), speeds, failures };
}

export async function planRestoreOf(job: RequestJob, order: RestoreOrder): Promise<RestoreState> {
  return stateOf(await fromEachStore(job.stores, (store) => plan(job, store, order)), []);
}

export async function startRestoreOf(job: RequestJob, order: RestoreOrder): Promise<RestoreState> {
  const failures: ApiProblem[] = [];
  const rows = await fromEachStore(job.stores, async (store) =>
    requestRestores(store, await plan(job, store, order), order, (error) => failures.push(apiProblemOf(error))),
  );
  return stateOf(rows, failures);
}
