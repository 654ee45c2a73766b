/** What is known of each host, from its reports. */

import * as z from "zod/mini";
import { type AlertCondition, conditionKey, severityOf } from "../../base/conditions.ts";
import { labelsSchema } from "../../storage/archive/decode.ts";
import { backlogSchema, diskSchema } from "../../storage/reports/parse.ts";
import { type DocumentKind, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";
import { conditionSchema, noteSchema, postNote } from "../alerts/inbox.ts";
import { HOSTS } from "../alerts/keys.ts";
import { WITH_OLDER_RULE_NAMES } from "../alerts/newer-rules.ts";
import { trendSchema } from "../alerts/rules/trend.ts";

const hostSchema = z.object({
  name: z.string(),
  labels: z.optional(labelsSchema),
  /** When the host's last report arrived, by the reader's clock, and when it was made, by the host's clock. */
  seenMs: z.number(),
  reportedMs: z.number(),
  isShutDown: z.boolean(),
  isEphemeral: z.optional(z.boolean()),
  /** Its interval for live lines, if it ships them. */
  liveMs: z.optional(z.number()),
  retiredMs: z.optional(z.number()),
  spool: backlogSchema,
  disks: z.array(diskSchema),
  trends: z.array(trendSchema),
  conditions: z.array(conditionSchema),
  /** The `order` of the host's last note. */
  order: z.number(),
  /**
   * Notes are saved together with the change that caused them, and stay here until they have been posted to the inbox.
   */
  outbox: z.array(noteSchema),
  /** The reports that a reader has recently claimed: the report's key, the reader's id and the time. */
  claims: z.array(z.tuple([z.string(), z.string(), z.number()])),
});

export type Host = z.output<typeof hostSchema>;

export const HOST: DocumentKind<Host> = {
  version: 1,
  schema: hostSchema,
  storedForm: WITH_OLDER_RULE_NAMES,
  repair: "Remove that file. The host's next report recreates it, and the usual growth of its logs is learnt again.",
};

const hostKey = (segment: string): string => `${HOSTS}${segment}.json`;

export function newHost(name: string): Host {
  return {
    name,
    seenMs: 0,
    reportedMs: 0,
    isShutDown: false,
    spool: { files: 0, bytes: 0, ageMs: 0 },
    order: 0,
    disks: [],
    trends: [],
    conditions: [],
    outbox: [],
    claims: [],
  };
}

export function readHost(store: Store, segment: string): Promise<Host | undefined> {
  return readDocument(store, HOST, hostKey(segment));
}

export function forgetHost(store: Store, segment: string): Promise<void> {
  return store.delete(hostKey(segment));
}

export async function* listHosts(store: Store): AsyncGenerator<{ segment: string; modifiedMs: number }> {
  for await (const { key, modifiedMs } of store.list(HOSTS)) {
    if (key.endsWith(".json")) yield { segment: key.slice(HOSTS.length, -".json".length), modifiedMs };
  }
}

/**
 * Returns the host with new conditions. A note is queued if a condition has appeared, cleared or changed severity. With
 * `isRefresh`, a note is also queued for unchanged open conditions, to keep their details current.
 */
export function withConditions(host: Host, segment: string, conditions: AlertCondition[], isRefresh = false): Host {
  const summary = (list: readonly AlertCondition[]): string =>
    JSON.stringify(list.map((condition) => [conditionKey(condition), severityOf(condition)]).sort());
  const isNews = summary(conditions) !== summary(host.conditions) || (isRefresh && conditions.length > 0);
  if (!isNews) return { ...host, conditions };
  const order = Math.max(host.order + 1, Date.now());
  return { ...host, conditions, order, outbox: [...host.outbox, { scope: `host/${segment}`, order, conditions }] };
}

/**
 * Changes a host's state as `updateDocument` does, then posts its queued notes, including any that an interrupted call
 * left.
 */
export async function updateHost(
  store: Store,
  segment: string,
  change: (current: Host | undefined) => Host | undefined,
): Promise<Host | undefined> {
  const host = await updateDocument(store, HOST, hostKey(segment), change);
  if (!host?.outbox.length) return host;
  for (const note of host.outbox) await postNote(store, note);
  const unposted = (current: Host): Host["outbox"] => current.outbox.filter(({ order }) => order > host.order);
  await updateDocument(
    store,
    HOST,
    hostKey(segment),
    (current) => current && { ...current, outbox: unposted(current) },
  );
  return host;
}

export const asRetired = (host: Host, segment: string): Host => ({
  ...withConditions(host, segment, []),
  retiredMs: Date.now(),
  trends: [],
});

/** Resolves a host's alerts and stops expecting its reports. False if the host has never reported. */
export async function retireHost(store: Store, segment: string): Promise<boolean> {
  return (await updateHost(store, segment, (host) => host && asRetired(host, segment))) !== undefined;
}
