/** A store in memory, for tests and benchmarks that need many objects or many runs. */
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { FrozenError, MissingError } from "../../core/storage/store/store.ts";
import { isFrozenTier } from "../../core/storage/store/tiering.ts";

const topFolder = (key) => key.slice(0, key.indexOf("/") + 1);

function firstAfter(keys, marker) {
  let [low, high] = [0, keys.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (keys[middle] > marker) high = middle;
    else low = middle + 1;
  }
  return low;
}

export class MemoryStore {
  location = "memory";
  capabilities = capabilitiesOf({ kind: "directory", path: "memory" });
  /** Key to `{ body, modifiedMs, tier, version }`. Tests may change the fields of an object. */
  objects = new Map();
  now = () => Date.now();
  #writes = 0;
  /** The sorted keys of each top folder that has not changed since it was last listed. */
  #sorted = new Map();

  async put(key, body, condition) {
    if (condition && this.objects.get(key)?.version !== condition.ifVersion) return false;
    const version = String(++this.#writes);
    this.objects.set(key, { body: Buffer.from(body), modifiedMs: this.now(), tier: "STANDARD", version });
    this.#sorted.delete(topFolder(key));
    return true;
  }

  async get(key, range) {
    const object = this.objects.get(key);
    if (object && isFrozenTier(object.tier)) throw new FrozenError(`${key} is frozen`);
    return object && { body: Buffer.from(object.body.subarray(range?.start, range?.end)), version: object.version };
  }

  async *read(key) {
    const stored = await this.get(key);
    if (!stored) throw new MissingError(`${key} does not exist`);
    yield stored.body;
  }

  async head(key) {
    const object = this.objects.get(key);
    return object && { key, sizeBytes: object.body.length, modifiedMs: object.modifiedMs, tier: object.tier };
  }

  async *list(prefix, startAfter = "") {
    for (const key of this.keysUnder(prefix)) {
      const info = key > startAfter && (await this.head(key));
      if (info) yield info;
    }
  }

  async *folders(prefix, from = "") {
    const names = this.keysUnder(prefix).map((key) => topFolder(key.slice(prefix.length)));
    for (const name of new Set(names)) if (name > from) yield name.slice(0, -1);
  }

  async exists() {
    return true;
  }

  async delete(key) {
    this.objects.delete(key);
    this.#sorted.delete(topFolder(key));
  }

  /** `prefix` must include a top folder. */
  keysUnder(prefix) {
    const top = topFolder(prefix);
    if (!this.#sorted.has(top)) {
      this.#sorted.set(top, [...this.objects.keys()].filter((key) => key.startsWith(top)).sort());
    }
    const keys = this.#sorted.get(top);
    return keys
      .slice(Math.max(firstAfter(keys, prefix) - 1, 0), firstAfter(keys, `${prefix}\uffff`))
      .filter((key) => key.startsWith(prefix));
  }
}
