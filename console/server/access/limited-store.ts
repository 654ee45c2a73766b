/**
 * A read-only view of a store that holds only some streams. It is the one place where the console enforces access. A key
 * that no rule here admits does not exist, so whatever a later release stores is hidden until it is given a rule.
 */

import { hasWildcard } from "../../../core/base/glob.ts";
import { CENSUS_KEY } from "../../../core/monitoring/alerts/keys.ts";
import { MAINTAINED_KEY } from "../../../core/monitoring/fleet/maintenance.ts";
import { STREAM_FOLDERS, streamSegmentOf } from "../../../core/reading/access/stream-folders.ts";
import { isHashedSegment, keySegment, LIVE } from "../../../core/storage/archive/keys.ts";
import { COVERS } from "../../../core/storage/catalog/live-covers.ts";
import { nameFilter } from "../../../core/storage/catalog/names.ts";
import { ROLLUPS } from "../../../core/storage/rollups/keys.ts";
import type { Capabilities } from "../../../core/storage/store/capabilities.ts";
import {
  type ByteRange,
  DeniedError,
  MissingError,
  type ObjectInfo,
  type Store,
  type StoredObject,
} from "../../../core/storage/store/store.ts";
import type { Tiering } from "../../../core/storage/store/tiering.ts";
import { STATE_KEY } from "../../../core/upkeep/retention/reminders.ts";
import { SHARED_DOCUMENTS, type StreamLimit } from "./shared-documents.ts";
import { streamNameOf } from "./stream-names.ts";

/**
 * These prefixes cover all streams, and are given whole because readers show nothing of them alone. A roll-up's row, a
 * cover record and a retention policy are only looked up for an archive or a live line that the view has. `showsStream`
 * says how live objects are read.
 */
const LOOKED_UP = [ROLLUPS, LIVE, COVERS, STATE_KEY, MAINTAINED_KEY];

const isInside = (key: string, places: readonly string[]): boolean =>
  places.some((place) => (place.endsWith("/") ? key.startsWith(place) : key === place));

export class LimitedStore implements Store {
  readonly location: string;
  readonly capabilities: Capabilities;
  readonly tiering: Tiering | undefined;
  readonly showsStream: (name: string) => boolean;
  readonly #store: Store;
  readonly #limit: StreamLimit;
  readonly #segments = new Map<string, Promise<boolean>>();

  constructor(store: Store, limit: StreamLimit) {
    const { matches } = nameFilter(limit.streams);
    this.location = store.location;
    this.capabilities = store.capabilities;
    this.tiering = store.tiering && this.#limitedTiering(store.tiering);
    this.showsStream = (name) => limit.streams.length > 0 && matches(name);
    this.#store = store;
    this.#limit = limit;
  }

  async get(key: string, range?: ByteRange): Promise<StoredObject | undefined> {
    const narrow = SHARED_DOCUMENTS.get(key);
    if (!narrow) return (await this.#has(key)) ? this.#store.get(key, range) : undefined;
    const stored = await this.#store.get(key);
    const body = stored && narrow(stored.body, `${this.location}/${key}`, this.#limit);
    return body && { body: body.subarray(range?.start, range?.end), version: "" };
  }

  async *read(key: string): AsyncGenerator<Buffer> {
    if (!(await this.#has(key))) throw new MissingError(`${this.location}/${key} does not exist`);
    yield* this.#store.read(key);
  }

  async head(key: string): Promise<ObjectInfo | undefined> {
    // The time of the census tells whether the stack maintains the store. Its content counts every stream.
    return key === CENSUS_KEY || (await this.#has(key)) ? this.#store.head(key) : undefined;
  }

  async *list(prefix: string, startAfter?: string): AsyncGenerator<ObjectInfo> {
    if (await this.#has(prefix)) return yield* this.#store.list(prefix, startAfter);
    if (!STREAM_FOLDERS.includes(prefix)) return;
    for await (const segment of this.folders(prefix)) yield* this.#store.list(`${prefix}${segment}/`, startAfter);
  }

  async *folders(prefix: string, from?: string): AsyncGenerator<string> {
    if (!STREAM_FOLDERS.includes(prefix) && !(await this.#has(prefix))) return;
    for await (const name of this.#store.folders(prefix, from)) if (await this.#has(`${prefix}${name}/`)) yield name;
  }

  exists(): Promise<boolean> {
    return this.#store.exists();
  }

  async put(): Promise<never> {
    throw this.#refusal();
  }

  async delete(): Promise<never> {
    throw this.#refusal();
  }

  /** True if the view has the key, or everything that starts with the prefix. */
  async #has(key: string): Promise<boolean> {
    if (/(^|\/)\.\.?(\/|$)/.test(key)) return false;
    const segment = streamSegmentOf(key);
    if (segment === undefined) return isInside(key, LOOKED_UP);
    const answer = this.#segments.get(segment) ?? this.#showsSegment(segment);
    this.#segments.set(segment, answer);
    return answer;
  }

  async #showsSegment(segment: string): Promise<boolean> {
    const { streams } = this.#limit;
    if (!isHashedSegment(segment)) return this.showsStream(segment);
    if (streams.map(keySegment).includes(segment)) return true;
    const name = streams.some(hasWildcard) ? await streamNameOf(this.#store, segment) : undefined;
    return name !== undefined && this.showsStream(name);
  }

  #limitedTiering(tiering: Tiering): Tiering {
    const refuse = (): Promise<never> => Promise.reject(this.#refusal());
    return {
      lifecycle: { statuses: (rules) => tiering.lifecycle.statuses(rules), update: refuse },
      supportsTags: () => tiering.supportsTags(),
      tags: async (key) => ((await this.#has(key)) ? tiering.tags(key) : undefined),
      setTags: refuse,
      restore: async (key, speed, days) => ((await this.#has(key)) ? tiering.restore(key, speed, days) : refuse()),
    };
  }

  #refusal(): DeniedError {
    return new DeniedError(`cannot change ${this.location}: that needs access to all of its streams`);
  }
}
