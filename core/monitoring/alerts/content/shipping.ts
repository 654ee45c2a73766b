/** Works out up to what time lines have reached the archive. Until then, a lack of lines means nothing. */

import { HOUR_MS, MINUTE_MS } from "../../../base/units.ts";
import { nameFilter } from "../../../storage/catalog/names.ts";
import type { ContentAlertRule } from "./rule.ts";
import type { AlertSource } from "./state.ts";

/** A line waits for the next tick, and the timer that starts the tick may be late. */
const LAG_IN_TICKS = 1.5;
/** No report tells what waits in the journal. By default it is sealed every 15 minutes, by the first run after that. */
const JOURNAL_LAG_MS = 20 * MINUTE_MS;
/** A host without live lines is expected to run at least this often. */
const RUN_LAG_MS = HOUR_MS;

/** What a host's reports say about the lines that it has not shipped. */
export interface HostShipping {
  readonly name: string;
  /** False for a host that is silent, shut down or retired. No lines are expected of it. */
  readonly isReporting: boolean;
  readonly isRetired: boolean;
  readonly reportedMs: number;
  readonly liveMs: number | undefined;
  /** When the oldest file that waits in its spool was put there. */
  readonly spooledMs: number | undefined;
  readonly logs: ReadonlyArray<{ readonly stream: string; readonly sizeBytes: number; readonly isLive: boolean }>;
}

/** Gives the host with a name, or with no name all hosts. */
export type HostFinder = (name?: string) => Promise<readonly HostShipping[]>;

/** The lines that a question is about: those of one host or stream, or with neither, all of the rule's. */
interface ShippingScope {
  readonly host?: string | undefined;
  readonly stream?: string | undefined;
}

export class Shipping {
  readonly #rule: ContentAlertRule;
  readonly #findHosts: HostFinder;
  readonly #sources: ReadonlyMap<string, AlertSource>;
  readonly #nowMs: number;
  readonly #resumedMs: number;

  /** `resumedMs` is when the store was last found to be back after an outage. */
  constructor(
    rule: ContentAlertRule,
    findHosts: HostFinder,
    sources: readonly AlertSource[],
    nowMs: number,
    resumedMs = -Infinity,
  ) {
    this.#resumedMs = resumedMs;
    this.#rule = rule;
    this.#findHosts = findHosts;
    this.#sources = new Map(sources.map((source) => [sourceName(source), source]));
    this.#nowMs = nowMs;
  }

  async isRetired(name: string): Promise<boolean> {
    return (await this.#findHosts(name)).some(({ isRetired }) => isRetired);
  }

  /**
   * The time up to which a host has had its turn to ship live lines. For a host that ships no live lines, that is now.
   */
  async tickedUntil({ host: name, stream = "" }: ShippingScope): Promise<number> {
    const [host] = name === undefined ? [] : await this.#findHosts(name);
    if (!host || !this.#isExpected(host)) return this.#nowMs;
    const dueMs = this.#isResuming(lagOf(host)) ? 0 : this.#nowMs - lagOf(host);
    return Math.max(dueMs, this.#sourceOf(host, stream)?.writtenMs ?? 0);
  }

  /** The time up to which no line is known to wait on a host: for a tick, for a rotation, or in the spool. */
  async shippedUntil({ host: name, stream }: ShippingScope): Promise<number> {
    const named = name === undefined ? [] : await this.#findHosts(name);
    // Lines can carry another name than that of the host that ships them.
    const hosts = named.length > 0 ? named : await this.#ruleHosts();
    const { matches } = nameFilter(this.#rule.selection.streams);
    const streamsOf = ({ logs }: HostShipping): string[] =>
      stream === undefined ? [...new Set(logs.map((log) => log.stream))].filter(matches) : [stream];
    return hosts
      .filter((host) => this.#isExpected(host))
      .flatMap((host) => streamsOf(host).map((each) => this.#streamShippedUntil(host, each)))
      .reduce((least, ms) => Math.min(least, ms), this.#nowMs);
  }

  /** Whether the store has been reachable again for less than the time that lines take to arrive. */
  #isResuming(lagMs: number): boolean {
    return this.#nowMs < this.#resumedMs + lagMs;
  }

  /** A host may seem silent only because the store was unreachable. */
  #isExpected(host: HostShipping): boolean {
    return host.isReporting || (!host.isRetired && this.#isResuming(lagOf(host) || RUN_LAG_MS));
  }

  async #ruleHosts(): Promise<HostShipping[]> {
    const { matches } = nameFilter(this.#rule.selection.hosts);
    return (await this.#findHosts()).filter(({ name }) => matches(name));
  }

  #sourceOf({ name }: HostShipping, stream: string): AlertSource | undefined {
    return this.#sources.get(sourceName({ host: name, stream }));
  }

  #streamShippedUntil(host: HostShipping, stream: string): number {
    const source = this.#sourceOf(host, stream);
    const logs = host.logs.filter((log) => log.stream === stream);
    if (!source && logs.length === 0) return Infinity;
    const arrivedMs = source?.writtenMs ?? 0;
    const lagMs = lagOf(host);
    const isLive = host.liveMs !== undefined && (logs.length > 0 ? logs.every((log) => log.isLive) : source?.isLive);
    if (this.#isResuming(isLive ? lagMs : logs.length === 0 ? JOURNAL_LAG_MS : 0)) return 0;
    if (host.spooledMs !== undefined) return isLive ? Math.max(arrivedMs, host.spooledMs - lagMs) : arrivedMs;
    if (isLive) return Math.max(arrivedMs, this.#nowMs - lagMs);
    if (logs.length === 0) return Math.max(arrivedMs, this.#nowMs - JOURNAL_LAG_MS);
    // An empty log is often not rotated, so no archive would ever show that it has had no lines.
    return logs.every(({ sizeBytes }) => sizeBytes === 0) ? Math.max(arrivedMs, host.reportedMs) : arrivedMs;
  }
}

const lagOf = ({ liveMs = 0 }: HostShipping): number => liveMs * LAG_IN_TICKS;

export const sourceName = ({ host, stream }: Pick<AlertSource, "host" | "stream">): string =>
  JSON.stringify([host, stream]);
