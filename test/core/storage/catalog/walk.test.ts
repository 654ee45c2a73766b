import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { walk } from "../../../../core/storage/catalog/walk.ts";
import { MemoryStore } from "../../../support/memory-store.ts";

const keyAt = (number) => `archives/${String(number).padStart(4, "0")}`;
const add = (store, key) => store.put(key, Buffer.alloc(0));

async function storeWith(keys) {
  const store = new MemoryStore();
  for (const key of keys) await add(store, key);
  return store;
}

/** Fetches three keys at a time, so that a change to the store shows in a listing that is under way. */
async function* listInPages(store, after) {
  const page = store.keysUnder("archives/").filter((key) => key > after);
  yield* page.slice(0, 3);
  if (page.length > 3) yield* listInPages(store, page[2]);
}

const anyKey = fc.nat(60).map(keyAt);
/** How one visit goes: how long it takes, whether it puts its key off, and which key it adds or removes meanwhile. */
const anyVisit = fc.record({ turns: fc.nat(2), putsOff: fc.nat(5).map((roll) => roll === 5), toggles: anyKey });
/** A call may start as many visits as it has plans for, and always one. */
const anyCall = fc.record({
  concurrency: fc.integer({ min: 1, max: 5 }),
  visits: fc.array(anyVisit, { maxLength: 8 }),
});

test("a walk that is stopped anywhere visits every key that stays, and every call makes progress", async () => {
  const holds = async (keys, calls) => {
    const store = await storeWith(keys);
    const [stayed, visited] = [new Set(keys), new Set()];
    const toggle = (key) => {
      stayed.delete(key);
      return store.objects.has(key) ? store.delete(key) : add(store, key);
    };
    for (let [call, after] = [0, ""]; after !== undefined; call++) {
      const { concurrency, visits } = calls[call % calls.length];
      let [listed, started, running] = [0, 0, 0];
      const reached = await walk({
        after,
        concurrency,
        list: (from) => listInPages(store, from),
        mayGoOn: () => ++listed < visits.length,
        async visit(key) {
          const isFirst = started === 0;
          const { turns = 0, putsOff, toggles } = visits[started++] ?? {};
          expect(key > after).toBe(true);
          expect(++running).toBeLessThanOrEqual(concurrency);
          if (toggles) await toggle(toggles);
          for (let turn = 0; turn < turns; turn++) await nextTurn();
          running--;
          return putsOff && !isFirst ? false : visited.add(key);
        },
      });
      expect(running).toBe(0);
      expect(started).toBeLessThanOrEqual(Math.max(visits.length, 1));
      expect(reached === undefined || reached > after).toBe(true);
      after = reached;
    }
    expect([...stayed].filter((key) => !visited.has(key))).toEqual([]);
  };
  const [keys, calls] = [
    fc.uniqueArray(anyKey, { size: "medium", maxLength: 40 }),
    fc.array(anyCall, { minLength: 1 }),
  ];
  await fc.assert(fc.asyncProperty(keys, calls, holds), { seed: 29, numRuns: 200 });
});

test("a walk whose first item is put off stays where it was", async () => {
  const store = await storeWith([1, 2, 3].map(keyAt));
  const list = (from) => store.list("archives/", from);
  expect(await walk({ list, visit: () => false })).toBe("");
  expect(await walk({ after: keyAt(1), list, visit: () => false })).toBe(keyAt(1));
});

test("a checkpoint comes after every visit up to its key, and never after a visit that failed", async () => {
  const store = await storeWith(Array.from({ length: 6500 }, (_, at) => keyAt(at + 1)));
  const checkpoints = [];
  let visited = 0;
  const walking = walk({
    concurrency: 32,
    list: (from) => store.list("archives/", from),
    async visit({ key }) {
      if (key.endsWith("990")) await nextTurn();
      if (key === keyAt(5990)) throw new Error("the store is down");
      visited++;
    },
    checkpoint: async (after) => checkpoints.push([after, visited]),
  });
  await expect(walking).rejects.toThrow("the store is down");
  expect(checkpoints).toEqual([2000, 4000].map((count) => [keyAt(count), count]));
});
