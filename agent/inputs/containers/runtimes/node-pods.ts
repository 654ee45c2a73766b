/** This node's pods, kept up to date by one list and then one watch, however many pods there are. */
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { CordwoodError, reason } from "../../../../core/base/errors.ts";
import { MINUTE_MS } from "../../../../core/base/units.ts";
import type { Reporter } from "../../../system/reporter.ts";
import { API_ADVICE, type ApiServer, requestPods } from "./api-server.ts";
import { type PodFacts, type PodMetadata, podFactsOf } from "./pod-facts.ts";

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;
/** A short-lived pod may be deleted before its first line is read. */
const KEEP_DELETED_MS = 5 * MINUTE_MS;
const GONE = 410;

interface PodList {
  readonly metadata?: { readonly resourceVersion?: string };
  readonly items?: ReadonlyArray<{ readonly metadata: PodMetadata }> | null;
}

interface WatchEvent {
  readonly type: "ADDED" | "MODIFIED" | "DELETED" | "BOOKMARK" | "ERROR";
  readonly object: { readonly metadata: PodMetadata; readonly code?: number };
}

export async function listPods(server: ApiServer, node: string, signal?: AbortSignal): Promise<PodList> {
  return (await json(await requestPods(server, { node, signal }))) as PodList;
}

export const apiProblemOf = ({ url }: ApiServer, error: unknown): string =>
  `cannot get this node's pods from the API server ${url}: ${error instanceof SyntaxError ? "its answer is not JSON" : reason(error)}`;

export class NodePods {
  hasAnswered = false;
  /** Why the last request failed, until one succeeds. */
  problem: string | undefined;
  readonly #server: ApiServer;
  readonly #node: string;
  readonly #reporter: Reporter;
  readonly #stopper = new AbortController();
  readonly #pods = new Map<string, PodFacts & { deletedMs?: number }>();

  constructor(server: ApiServer, node: string, reporter: Reporter) {
    this.#server = server;
    this.#node = node;
    this.#reporter = reporter;
  }

  factsOf(folderUid: string): PodFacts | undefined {
    return this.#pods.get(folderUid);
  }

  /** Resolves when the first list has come or failed. */
  start(): Promise<void> {
    return new Promise((resolve) => void this.#keepUpToDate(resolve));
  }

  stop(): void {
    this.#stopper.abort();
  }

  async #keepUpToDate(afterAttempt: () => void): Promise<void> {
    const { signal } = this.#stopper;
    let version: string | undefined;
    for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted; ) {
      try {
        version ??= await this.#list();
        afterAttempt();
        version = await this.#watch(version);
        pauseMs = FIRST_PAUSE_MS;
      } catch (error) {
        // Whatever a server sends or fails to send, the lines must still be archived.
        const problem = apiProblemOf(this.#server, error);
        if (!signal.aborted && !this.problem) this.#reporter.warn(problem, API_ADVICE);
        this.problem = problem;
        version = undefined;
        afterAttempt();
        pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
      }
      // The pause is random, so that a cluster's nodes do not all reconnect at the same moment.
      await sleep(pauseMs * (0.5 + Math.random() / 2), undefined, { ref: false });
    }
  }

  async #list(): Promise<string> {
    const { metadata, items } = await listPods(this.#server, this.#node, this.#stopper.signal);
    for (const pod of this.#pods.values()) pod.deletedMs ??= performance.now();
    for (const item of items ?? []) this.#note(item.metadata, undefined);
    this.hasAnswered = true;
    return metadata?.resourceVersion ?? "0";
  }

  /** Gives the version to watch from next, or undefined when the server no longer has the changes since this one. */
  async #watch(from: string): Promise<string | undefined> {
    const response = await requestPods(this.#server, {
      node: this.#node,
      watchFrom: from,
      signal: this.#stopper.signal,
    });
    this.problem = undefined;
    let version = from;
    try {
      for await (const line of createInterface({ input: response })) {
        const { type, object } = JSON.parse(line) as WatchEvent;
        if (type === "ERROR" && object.code === GONE) return undefined;
        if (type === "ERROR") throw new CordwoodError(`it ends the watch with status ${Number(object.code)}`);
        if (type !== "BOOKMARK") this.#note(object.metadata, type === "DELETED" ? performance.now() : undefined);
        version = object.metadata.resourceVersion ?? version;
      }
      return version;
    } finally {
      response.destroy();
    }
  }

  #note(metadata: PodMetadata, deletedMs: number | undefined): void {
    const facts = podFactsOf(metadata);
    this.#pods.set(facts.folderUid, { ...facts, deletedMs });
    for (const [uid, pod] of this.#pods)
      if (performance.now() - (pod.deletedMs ?? Infinity) > KEEP_DELETED_MS) this.#pods.delete(uid);
  }
}
