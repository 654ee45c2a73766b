/** Upkeep leaves the files of a past month unread while nothing changes there. */
import fs from "node:fs";
import { expect, test } from "vitest";
import { entryKey, indexKey } from "../../../../core/storage/catalog/keys.ts";
import { recordParsers } from "../../../../core/storage/catalog/parsers.ts";
import { listColumnFiles } from "../../../../core/storage/columns/keys.ts";
import { interceptCalls } from "../../../../core/storage/store/intercept.ts";
import { updateColumns } from "../../../../core/upkeep/column-upkeep/upkeep.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../../support/archives.ts";
import { MemoryStore } from "../../../support/memory-store.ts";

const RECORD = "state/columns/app/2026-03.json";
const SAMPLE = new URL("../../../data/settled-columns-v1/2026-03.json", import.meta.url);

async function addLog(store, day, host = "web1") {
  const time = `2026-03-0${day}T10:00:00.000Z`;
  await putFile(store, `${JSON.stringify({ time, status: 200 })}\n`, { lastWrite: time, host });
  await sweep(store);
}

/** Runs upkeep, and tells which files it read and wrote under columns/ and state/columns/. */
async function keepUp(store, options) {
  const calls = [];
  const watched = interceptCalls(store, (method, call, [key]) => {
    if (["get", "put"].includes(method) && key.includes("columns/")) calls.push(`${method} ${key.split("/")[0]}`);
    return call();
  });
  return { ...(await updateColumns(watched, { settings: {}, ...options })), calls };
}

async function settledStore() {
  const store = new MemoryStore();
  for (const day of [1, 2, 3]) await addLog(store, day);
  for (let run = 0; run < 2; run++) await keepUp(store);
  return store;
}

const archivesInFiles = async (store) =>
  (await listColumnFiles(store, "app")).reduce((sum, { archives }) => sum + archives, 0);

async function expire(store, day) {
  const [key] = store.keysUnder(`archives/app/2026-03-0${day}`);
  for (const keyOf of [String, entryKey, indexKey]) await store.delete(keyOf(key));
}

test("an unchanged month costs one read, also from its middle and after its archives have moved", async () => {
  const store = await settledStore();
  for (const key of store.keysUnder("archives/")) store.objects.get(key).tier = "GLACIER_IR";
  for (const firstDay of ["", "2026-03-02"]) expect((await keepUp(store, { firstDay })).calls).toEqual(["get state"]);
});

test.each([
  ["a late archive", (store) => addLog(store, 2, "web2"), {}, 1, 4],
  ["a day whose archives have all expired", (store) => expire(store, 2), {}, 0, 2],
  ["a deleted file", (store) => store.delete(store.keysUnder("columns/")[0]), {}, 3, 3],
  ["a new parser", (store) => recordParsers(store, "web1", [{ stream: ["app"], extract: "<a>0" }], true), {}, 3, 3],
  ["an added field", undefined, { settings: { fields: { added: ["path"], barred: [] } } }, 3, 3],
  ["a rebuild", undefined, { rebuilds: true }, 3, 3],
])("%s is noticed, and then the month settles again", async (_name, change, options, built, covered) => {
  const store = await settledStore();
  await change?.(store);
  expect([(await keepUp(store, options)).archives, await archivesInFiles(store)]).toEqual([built, covered]);
  const later = { ...options, rebuilds: false };
  await keepUp(store, later);
  expect((await keepUp(store, later)).calls).toEqual(["get state"]);
});

test("the record goes with the month's last file", async () => {
  const store = await settledStore();
  for (const day of [1, 2, 3]) await expire(store, day);
  await keepUp(store);
  expect([...store.keysUnder("columns/"), ...store.keysUnder("state/columns/")]).toEqual([]);
});

test.each(["{", '{"version":2}'])("the record %s is replaced", async (text) => {
  const store = await settledStore();
  await store.put(RECORD, Buffer.from(text));
  expect((await keepUp(store)).calls).toEqual(["get state", "get columns", "put state"]);
});

test("the record of version 1 is read, and keeps the days that a run does not reach", async () => {
  const store = await settledStore();
  await store.put(RECORD, fs.readFileSync(SAMPLE));
  await keepUp(store, { firstDay: "2026-03-02" });
  expect(JSON.parse(store.objects.get(RECORD).body).days["2026-03-01"]).toBe("5f0c2a7e91d34b68a0c4e7f213b9d856");
});
