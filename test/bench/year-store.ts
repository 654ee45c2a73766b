/**
 * Builds a year of a fleet's archives for benchmarks, with the real indexer and the real roll-ups. A store is kept in
 * the temporary folder and used again, and a build that was interrupted carries on.
 */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { deserialize, serialize } from "node:v8";
import pMap from "p-map";
import { DAY_MS, HOUR_MS } from "../../core/base/units.ts";
import { entryKey, indexKey } from "../../core/storage/catalog/keys.ts";
import { cutHash } from "../../core/storage/rollups/word-list.ts";
import { writeRollup } from "../../core/storage/rollups/write.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { updateColumns } from "../../core/upkeep/column-upkeep/upkeep.ts";
import { LIMITS } from "../../core/upkeep/compaction/limits.ts";
import { updateRollups } from "../../core/upkeep/compaction/upkeep.ts";
import { indexArchive } from "../../core/upkeep/indexing/indexer.ts";
import { encodeFile } from "../support/archives.ts";
import { MemoryStore } from "../support/memory-store.ts";
import { seeded } from "../support/random.ts";
import { ROOT } from "../support/sandbox.ts";

const START_MS = Date.parse("2025-01-01");
const DAYS = 365;
export const YEAR_END_MS = START_MS + DAYS * DAY_MS;
/** The time of day at which each log ends. */
const LAST_WRITE_MS = 23 * HOUR_MS;
const HEX = Buffer.from("0123456789abcdef");
const [DATE_AT, ID_FIELD, ID_LENGTH, ID_DASHES] = ['{"time":"'.length, '"request_id":"', 36, [8, 13, 18, 23]];

const pools = new Map();

/** Real-looking lines of the kind `json` or `access`, with the offset of each line. */
function linePool(kind) {
  if (pools.has(kind)) return pools.get(kind);
  const bytes = execFileSync(process.execPath, [join(ROOT, "test/tools/make-log.cjs"), kind, "8"], {
    maxBuffer: 1 << 24,
  });
  const starts = [];
  for (let start = 0; start < bytes.length; start = bytes.indexOf(10, start) + 1) starts.push(start);
  return pools.set(kind, { bytes, starts }).get(kind);
}

/** A copy of a run of lines from a pool, and the offset of each line in the copy. */
function linesFromPool(kind, logBytes, random) {
  const { bytes, starts } = linePool(kind);
  const first = random.between(0, starts.length - Math.ceil(logBytes / 150) - 1);
  let end = first;
  while (starts[end] - starts[first] < logBytes) end++;
  const content = Buffer.from(bytes.subarray(starts[first], starts[end]));
  return { content, starts: starts.slice(first, end).map((start) => start - starts[first]) };
}

/** Each line gets the day's date and a new request id. */
function jsonLog(logBytes, dayMs, random) {
  const { content, starts } = linesFromPool("json", logBytes, random);
  const date = new Date(dayMs).toISOString().slice(0, 10);
  for (const start of starts) {
    content.write(date, start + DATE_AT);
    const idAt = content.indexOf(ID_FIELD, start) + ID_FIELD.length;
    for (let at = 0, bits = 0; at < ID_LENGTH; at++, bits >>>= 4) {
      if (at % 8 === 0) bits = random.next() * 2 ** 32;
      if (!ID_DASHES.includes(at)) content[idAt + at] = HEX[bits & 15];
    }
  }
  return content;
}

/** The lines are spread evenly from the day's start to the log's last write. */
function accessLog(logBytes, dayMs, random) {
  const { content, starts } = linesFromPool("access", logBytes, random);
  for (const [at, start] of starts.entries()) {
    const [, day, month, year, clock] = new Date(dayMs + (LAST_WRITE_MS * at) / starts.length).toUTCString().split(" ");
    content.write(`${day}/${month}/${year}:${clock}`, content.indexOf("[", start) + 1);
  }
  return content;
}

/**
 * One log of one day. A fleet is `{ streams, hosts, logsOnHost, logBytes }`. Its first `accessStreams` streams have
 * access lines, and the others JSON.
 */
function logOf({ streams, accessStreams = 0, logBytes }, day, log) {
  const make = log % streams < accessStreams ? accessLog : jsonLog;
  return make(logBytes, START_MS + day * DAY_MS, seeded(day * 1000 + log));
}

/** A request id that exactly one line of the year has. */
export const idIn = (fleet, day = 200, log = 7) =>
  JSON.parse(logOf(fleet, day, log).toString().split("\n")[0]).request_id;

export const archivesIn = ({ hosts, logsOnHost, standIns = 0 }) => DAYS * hosts * logsOnHost * (1 + standIns);

/** Adds and indexes one day's archives. */
async function addDay(store, fleet, day) {
  const add = async (log) => {
    const names = { stream: `stream${log % fleet.streams}`, host: `host${Math.floor(log / fleet.logsOnHost)}` };
    const fields = { ...names, source: `/var/log/${log}.log`, lastWrite: START_MS + day * DAY_MS + LAST_WRITE_MS };
    const [{ key, bytes }] = encodeFile(logOf(fleet, day, log), fields);
    await store.put(key, bytes);
    await indexArchive(store, key);
  };
  await pMap(Array(fleet.hosts * fleet.logsOnHost).keys(), add, { concurrency: 4 });
}

/** Skips the syncs, which would be most of the time that a build takes. */
class UnsyncedStore extends DirectoryStore {
  async put(key, body) {
    const path = join(this.location, key);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(`${this.location}/.new`, body);
    fs.renameSync(`${this.location}/.new`, path);
    return true;
  }
}

function folderFor({ streams, hosts, logsOnHost, logBytes, accessStreams }, kind) {
  const name = [kind, streams, hosts, logsOnHost, logBytes, accessStreams].filter(Boolean).join("-");
  const folder = join(tmpdir(), "cordwood-year", name);
  fs.mkdirSync(folder, { recursive: true });
  return folder;
}

async function rollUp(store) {
  const { failures } = await updateRollups(store);
  if (failures.length > 0) throw failures[0].error;
}

/** `added` is the setting `columns.fields`. */
async function makeColumns(store, added) {
  const { failures } = await updateColumns(store, { settings: { fields: { added, barred: [] } } });
  if (failures.length > 0) throw failures[0].error;
}

/** Gives the path of a directory archive that holds the fleet's year. */
export async function yearDirectory(fleet) {
  const folder = folderFor(fleet, "directory");
  const store = new UnsyncedStore(join(folder, "archive"));
  const progress = join(folder, "days");
  for (let day = fs.existsSync(progress) ? Number(fs.readFileSync(progress)) : 0; day < DAYS; day++) {
    await addDay(store, fleet, day);
    fs.writeFileSync(progress, String(day + 1));
  }
  await rollUp(store);
  return store.location;
}

/** The objects under `prefix` that `build` leaves in `store`. They are built once, and then read from the file `path`. */
async function builtOnce(path, store, prefix, build) {
  if (!fs.existsSync(path)) {
    await build(store);
    fs.writeFileSync(`${path}.new`, serialize([...store.objects].filter(([key]) => key.startsWith(prefix))));
    fs.renameSync(`${path}.new`, path);
  }
  return deserialize(fs.readFileSync(path));
}

/** 50 hashes of 16 bits give false hits as often as the words of an archive of any large size do. */
const STAND_IN = { words: 50, kind: { half: "low", bits: 16, isFirstReadingOnly: false } };

/** Copies each archive, entry and index to `fleet.standIns` more hosts, and returns the copies' rows for a roll-up. */
function addStandIns(store, { standIns = 0 }) {
  return store.keysUnder("archives/").flatMap((original) => {
    const { version: _, ...entry } = JSON.parse(store.objects.get(entryKey(original)).body);
    return Array.from({ length: standIns }, (_, copy) => {
      const key = original.replace("/host", `/copy${copy}-host`);
      for (const keyOf of [String, entryKey, indexKey])
        store.objects.set(keyOf(key), store.objects.get(keyOf(original)));
      return { key, entry };
    });
  });
}

/** Writes a real roll-up in which each stand-in has random words. */
async function rollUpStandIns(store, standIns, seed) {
  const random = seeded(seed);
  const rows = standIns.map(({ key, entry }) => {
    const drawn = Array.from({ length: STAND_IN.words }, () => cutHash(random.next() * 2 ** 32, STAND_IN.kind.bits));
    const hashes = Uint32Array.from(new Set(drawn)).sort();
    const times = { fromMs: Date.parse(entry.from), toMs: Date.parse(entry.to) };
    const fields = { key, entryText: JSON.stringify({ ...entry, key }), storedBytes: entry.storedBytes, flags: 0 };
    return { ...fields, ...times, kind: STAND_IN.kind, words: hashes.length, hashes };
  });
  await writeRollup(store, rows, async (sorted) => sorted.map(({ hashes }) => hashes), LIMITS);
}

/**
 * Puts the fleet's year into the bucket of a test S3 server. No roll-up spans two months, so each is built alone. With
 * `fleet.standIns`, each archive also has that many copies, which can be listed and ruled out but not read.
 */
export async function fillBucketWithYear(bucket, fleet) {
  const folder = folderFor(fleet, "bucket");
  const months = Map.groupBy(Array(DAYS).keys(), (day) => new Date(START_MS + day * DAY_MS).getUTCMonth());
  for (const [month, days] of months) {
    const store = new MemoryStore();
    for (const day of days) {
      const objects = await builtOnce(join(folder, String(day)), new MemoryStore(), "", (own) =>
        addDay(own, fleet, day),
      );
      for (const [key, object] of objects) store.objects.set(key, object);
    }
    const rollups = await builtOnce(join(folder, `rollups-${month}`), store, "rollups/", rollUp);
    const { columnFields = [] } = fleet;
    const columnsPath = join(folder, ["columns", ...columnFields, month].join("-"));
    const columns = fleet.hasColumns
      ? await builtOnce(columnsPath, store, "columns/", (own) => makeColumns(own, columnFields))
      : [];
    const standIns = addStandIns(store, fleet);
    if (standIns.length > 0) {
      const path = join(folder, `stand-ins-${fleet.standIns}-${month}`);
      rollups.push(...(await builtOnce(path, new MemoryStore(), "", (own) => rollUpStandIns(own, standIns, month))));
    }
    for (const [key, { body }] of new Map([...store.objects, ...rollups, ...columns])) bucket.put(key, body);
  }
  bucket.events.length = 0;
}
