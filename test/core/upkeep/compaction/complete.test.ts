/** Whatever happens to a store and its derived data, a search gives grep's lines and names the archives it left out. */
import { expect, test } from "vitest";
import { DAY_MS, HOUR_MS } from "../../../../core/base/units.ts";
import { recordExpiry } from "../../../../core/storage/catalog/expiry-records.ts";
import { selectArchives } from "../../../../core/storage/catalog/select.ts";
import { updateRollups } from "../../../../core/upkeep/compaction/upkeep.ts";
import { redate } from "../../../../core/upkeep/indexing/redate.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { syncEntryWithStore } from "../../../../core/upkeep/retention/sync-entry.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { seeded } from "../../../support/random.ts";
import { found, hasTerm } from "../../../support/search.ts";

const START_MS = Date.parse("2026-01-27");
const LIMITS = {
  postingsInPiece: 64,
  postingsInRollup: 2000,
  archivesInRollup: 12,
  rollupsInMerge: 4,
  fewestArchives: 1,
};
const CHAIN = { id: "c", sequence: 1 };

class Killed extends Error {}

/** A view of the store whose process dies at one of its writes. */
function dyingAfter(store, writes) {
  let left = writes;
  return new Proxy(store, {
    get: (_, name) =>
      typeof store[name] !== "function"
        ? store[name]
        : (...args) =>
            ["put", "delete"].includes(name) && left-- <= 0 ? Promise.reject(new Killed()) : store[name](...args),
  });
}

class World {
  store = new MemoryStore();
  /** Key to `{ lines, stream, shiftMs, state }`. A line's stamp names no zone, so `redate` moves it by `shiftMs`. */
  archives = new Map();
  nowMs = START_MS + 5 * DAY_MS;
  savedRollups = [];

  constructor(seed) {
    this.random = seeded(seed);
    this.store.now = () => ++this.nowMs;
  }

  upkeep(store = this.store, options = {}) {
    return updateRollups(store, { limits: LIMITS, now: () => this.nowMs, ...options });
  }

  /** Calls `action` with a random readable archive that has an entry, if there is one. */
  async withIndexed(action) {
    const all = await collect(selectArchives(this.store, {}, { withoutRollups: true }));
    const archive = this.random.pick(
      all.filter(({ key, entry }) => entry && this.archives.get(key).state === "readable"),
    );
    if (archive) await action(archive, this.archives.get(archive.key));
  }
}

const STEPS = {
  async arrive({ store, archives, random }) {
    for (let left = random.between(1, 5); left > 0; left--) {
      const lastWrite = START_MS + random.between(0, 9) * DAY_MS + 12 * HOUR_MS;
      const lines = [random.pick([0, 0, 4]) * 24 + 3, 2, 1].map((hours, at) => {
        const ms = lastWrite - hours * HOUR_MS;
        const stamp = new Date(ms).toISOString().slice(0, 19).replace("T", " ");
        return { ms, text: `${stamp} all w${random.between(0, 9)} id${archives.size}x${at}` };
      });
      const names = { stream: random.pick(["a", "b"]), host: random.pick(["h1", "h2"]) };
      const [key] = await putFile(store, lines.map(({ text }) => `${text}\n`).join(""), { ...names, lastWrite });
      archives.set(key, { lines, ...names, shiftMs: 0, state: "readable" });
    }
  },
  index: ({ store }) => sweep(store, { withCorrections: true }),
  async indexAndRollUp(world) {
    await STEPS.index(world);
    await world.upkeep();
  },
  twoMaintainers: (world) => Promise.all([world.upkeep(), world.upkeep()]),
  recentOnly: (world) => world.upkeep(world.store, { firstDay: "2026-02-02" }),
  searchDuringUpkeep: (world) => Promise.all([check(world), world.upkeep()]),
  async kill(world) {
    await world.upkeep(dyingAfter(world.store, world.random.between(0, 12))).catch((error) => {
      if (!(error instanceof Killed)) throw error;
    });
  },
  wait(world) {
    world.nowMs += 8 * DAY_MS;
  },
  expire: (world) =>
    world.withIndexed(async ({ key }, known) => {
      await recordExpiry(world.store, key, CHAIN, world.nowMs);
      await world.store.delete(key);
      known.state = "expired";
      if (world.random.chance(0.7)) await syncEntryWithStore(world.store, key);
    }),
  freeze: (world) =>
    world.withIndexed(({ key }, known) => {
      world.store.objects.get(key).tier = "DEEP_ARCHIVE";
      known.state = "frozen";
    }),
  redate: (world) =>
    world.withIndexed(async (archive, known) => {
      known.shiftMs = known.shiftMs === 0 ? -9 * HOUR_MS : 0;
      await redate(world.store, [archive.key], known.shiftMs === 0 ? "reset" : { timeZone: "Asia/Tokyo" });
    }),
  async damage({ store, random }) {
    const keys = [...store.keysUnder("rollups/"), ...(random.chance(0.3) ? store.keysUnder("index/") : [])];
    const [key, other] = [random.pick(keys), random.pick(keys)];
    if (!key) return;
    const { body } = store.objects.get(key);
    const flipped = Buffer.from(body);
    flipped[random.between(0, body.length - 1)] ^= 1 << random.between(0, 7);
    const bad = [flipped, Buffer.alloc(body.length), body.subarray(0, body.length >> 1), store.objects.get(other).body];
    await (random.chance(0.25) ? store.delete(key) : store.put(key, random.pick(bad)));
  },
  /** Puts back the roll-ups of an earlier step, as a restore from a backup would. */
  async makeStale(world) {
    const { store, savedRollups } = world;
    world.savedRollups = store.keysUnder("rollups/").map((key) => [key, store.objects.get(key).body]);
    for (const [key] of world.savedRollups) await store.delete(key);
    for (const [key, body] of savedRollups) await store.put(key, body);
  },
};

async function check({ store, archives, random }) {
  const term = random.pick(["all", `w${random.between(0, 9)}`, `id${random.between(0, archives.size)}x0`]);
  const sinceMs = START_MS + random.between(-100, 240) * HOUR_MS;
  const range = random.chance(0.5) ? { sinceMs, untilMs: sinceMs + random.between(1, 72) * HOUR_MS } : {};
  const streams = random.pick([undefined, undefined, ["a"]]);
  const [expected, mustBeNamed] = [[], []];
  for (const [key, { lines, stream, shiftMs, state }] of archives) {
    const isInRange = ({ ms }) => !(ms + shiftMs < range.sinceMs || ms + shiftMs >= range.untilMs);
    const matches = lines.filter(
      (line) => hasTerm(line.text, term) && isInRange(line) && (streams?.includes(stream) ?? true),
    );
    if (state === "readable") expected.push(...matches.map(({ text }) => text));
    if (state === "frozen" && matches.length > 0) mustBeNamed.push(key);
  }
  const named = [];
  const listeners = { onUnread: ({ key }) => named.push(key), onWarning: () => undefined };
  const lines = await found(store, [term], { filter: { ...range, streams }, ...listeners });
  expect(lines.map(({ text }) => text).sort()).toEqual(expected.sort());
  expect(named).toEqual(expect.arrayContaining(mustBeNamed));
  expect(named.filter((key) => archives.get(key).state !== "frozen")).toEqual([]);
}

test("two maintainers that work in step do not merge each other's roll-ups for ever", async () => {
  const world = new World(1);
  world.nowMs += 90 * DAY_MS;
  await STEPS.arrive(world);
  await STEPS.index(world);
  // Both list before either writes, and both write before either lists again.
  let waiting = null;
  const meet = () =>
    new Promise((go) => {
      waiting?.();
      if (waiting) go();
      else setTimeout(go, 20);
      waiting = waiting ? null : go;
    });
  let heads = 0;
  const inStep = new Proxy(world.store, {
    get: (store, name) =>
      name !== "put"
        ? (store[name]?.bind?.(store) ?? store[name])
        : async (key, ...rest) => {
            if (key.endsWith(".head") && ++heads > 40) throw new Error("the maintainers do not stop");
            await meet();
            await store.put(key, ...rest);
            await meet();
          },
  });
  await Promise.all([world.upkeep(inStep), world.upkeep(inStep)]);
  expect(heads).toBeGreaterThan(2);
  await check(world);
});

const SEEDS = Array.from({ length: Number(process.env.ROLLUP_SEEDS ?? 12) }, (_, seed) => seed);
const WEIGHTED = [...Object.keys(STEPS), "arrive", "arrive", "indexAndRollUp", "indexAndRollUp", "damage"];

test.each(SEEDS)("search equals grep at every step of a store's life (seed %i)", async (seed) => {
  const world = new World(seed);
  await STEPS.arrive(world);
  for (let step = 0; step < 40; step++) {
    await STEPS[world.random.pick(WEIGHTED)](world);
    await check(world);
  }
  // Upkeep settles: it rolls up every indexed archive, and then has nothing left to do.
  await STEPS.indexAndRollUp(world);
  await world.upkeep();
  expect(await world.upkeep()).toMatchObject({ rolledUp: 0, merged: 0, damaged: 0, failures: [] });
  await check(world);
});
