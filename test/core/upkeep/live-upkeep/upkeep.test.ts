import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { manifestTime } from "../../../../core/base/manifest-time.ts";
import { upkeepFleet } from "../../../../core/monitoring/fleet/live-upkeep.ts";
import { withUsageCounted } from "../../../../core/reading/search/store-usage.ts";
import { Compressor } from "../../../../core/storage/archive/compress.ts";
import { archiveInMemory } from "../../../../core/storage/archive/in-memory.ts";
import { compressPiece, encodeLiveObject } from "../../../../core/storage/live-objects/write.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { sandbox } from "../../../support/sandbox.ts";
import { searchFor } from "../../../support/search.ts";

const TICK_MS = 300_000;
const START_MS = Date.UTC(2026, 2, 1);
const compressor = new Compressor(1);

/** Ships one line of each log at the time of a tick, and gives the object's key. */
async function shipTick(store, tick, streams = ["app"], padding = "") {
  const atMs = START_MS + tick * TICK_MS;
  vi.setSystemTime(atMs);
  const pieces = [];
  for (const [at, stream] of streams.entries()) {
    const origin = { generation: String(at).repeat(16), fromLine: tick, stream, source: stream, timeZone: "UTC" };
    const line = Buffer.from(`${new Date(atMs).toISOString()} tick ${tick}\n${padding}`);
    const times = { writtenMs: atMs, sentMs: atMs, fromMs: atMs };
    pieces.push(await compressPiece(compressor, { ...origin, ...times }, chunkSource([line])));
  }
  const { key, body } = encodeLiveObject({ host: "web1", sentMs: atMs, pieces, abandoned: [] });
  await store.put(key, body);
  return key;
}

async function ticksFound(store, filter = {}) {
  const [usage, ticks, unread] = [{ requests: 0, bytesRead: 0 }, [], []];
  const listeners = { onUnread: ({ kind }) => unread.push(kind) };
  for await (const lines of searchFor(withUsageCounted(store, usage), filter, ["tick"], listeners))
    ticks.push(...lines.map(({ text }) => Number(text.split(" ")[2])));
  return { ticks, unread, requests: usage.requests };
}

function emptyStore() {
  onTestFinished(() => vi.useRealTimers());
  return new DirectoryStore(sandbox().path("archive"));
}

const upTo = (count) => Array.from({ length: count }, (_, at) => at);

/** FULL=1 plays the whole week. */
const TICKS = process.env.FULL ? 7 * 288 : 144;

test("with upkeep once an hour, a search makes few requests, and one of an earlier time makes one", async () => {
  const store = emptyStore();
  const without = (await ticksFound(store, { untilMs: START_MS })).requests;
  for (const tick of upTo(TICKS)) {
    if (tick % 12 === 0) expect((await upkeepFleet(store)).failures).toEqual([]);
    await shipTick(store, tick, ["app", "web"]);
  }
  const { ticks, requests } = await ticksFound(store, { streams: ["app"] });
  expect(ticks).toEqual(upTo(TICKS));
  if (process.env.FULL) console.log(`${requests} requests after ${TICKS} ticks`);
  expect(requests).toBeLessThanOrEqual(30);
  expect(await ticksFound(store, { untilMs: START_MS })).toEqual({ ticks: [], unread: [], requests: without });
  expect((await ticksFound(store, { streams: ["web"], sinceMs: START_MS + 5 * TICK_MS })).ticks).toEqual(
    upTo(TICKS).slice(5),
  );
}, 300_000);

test("a search of all logs in a large live object takes few requests", async () => {
  const store = emptyStore();
  const without = (await ticksFound(store)).requests;
  const padding = `${randomBytes(900_000)
    .toString("hex")
    .replace(/.{100}/g, "$&\n")}`;
  const key = await shipTick(store, 0, upTo(10).map(String), padding);
  expect((await store.head(key)).sizeBytes).toBeGreaterThan(8 << 20);
  expect(await ticksFound(store)).toEqual({ ticks: Array(10).fill(0), unread: [], requests: without + 4 });
});

test("a search that upkeep overtakes, and one after upkeep was cut short, see each line once", async () => {
  const store = emptyStore();
  for (const tick of upTo(9)) await shipTick(store, tick);
  const cutShort = vi.spyOn(store, "delete").mockRejectedValueOnce(new Error("killed"));
  await expect(upkeepFleet(store)).rejects.toThrow("killed");
  cutShort.mockRestore();
  expect((await ticksFound(store)).ticks).toEqual(upTo(9));

  for (const tick of upTo(18).slice(9)) await shipTick(store, tick);
  const get = store.get.bind(store);
  let upkeep = null;
  vi.spyOn(store, "get").mockImplementation(async (...args) => {
    upkeep ??= upkeepFleet(new DirectoryStore(store.location));
    await upkeep;
    return get(...args);
  });
  expect(await ticksFound(store)).toMatchObject({ ticks: upTo(18), unread: [] });
  expect((await upkeep).removed).toBeGreaterThan(8);
});

test("a damaged live object is reported and kept, and the other lines are still found", async () => {
  const store = emptyStore();
  const [key] = [await shipTick(store, 0), await shipTick(store, 1)];
  await store.put(key, (await store.get(key)).body.fill(0x20, 40, 44));
  expect(await ticksFound(store)).toMatchObject({ ticks: [1], unread: ["damaged"] });
  vi.setSystemTime(START_MS + 400 * TICK_MS);
  const { failures, salvaged } = await upkeepFleet(store);
  expect(failures.map(({ message }) => message)).toEqual([`cannot read ${key}: its table does not match its checksum`]);
  expect(salvaged).toHaveLength(1);
  expect(await ticksFound(store)).toMatchObject({ ticks: [1], unread: ["damaged"] });
});

test("a line is shown once when its host's clock was set back between the tick and the rotation", async () => {
  const store = emptyStore();
  await shipTick(store, 0);
  vi.setSystemTime(START_MS - 12 * TICK_MS);
  const provenance = {
    ...{ host: "web1", stream: "app", source: "app", timeZone: "UTC", lastWrite: manifestTime(Date.now()) },
    repeat: 0,
    live: { generation: "0".repeat(16), fromLine: 0, toLine: 1, atLine: 0 },
  };
  const blocks = compressor.blocks(chunkSource([Buffer.from(`${new Date(START_MS).toISOString()} tick 0\n`)]));
  const { key, body } = await archiveInMemory(provenance, blocks, { id: "a".repeat(16), sequence: 1 });
  await store.put(key, body);
  expect((await indexArchive(store, key)).entry.problem).toBeUndefined();
  expect((await ticksFound(store)).ticks).toEqual([0]);
});
