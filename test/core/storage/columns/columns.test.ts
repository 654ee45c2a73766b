/** Column files and their upkeep, on a store in memory. Each answer is compared with a scan's. */
import { createHash } from "node:crypto";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { parquetReadObjects } from "hyparquet";
import { expect, test } from "vitest";
import { DAY_MS } from "../../../../core/base/units.ts";
import { fieldsOf } from "../../../../core/lines/formats/fields-of.ts";
import { FIELDS_VERSION } from "../../../../core/lines/formats/fields-version.ts";
import { levelOf } from "../../../../core/lines/formats/level-of.ts";
import { JSON_FORMATS } from "../../../../core/lines/formats/rows/json-schemas.ts";
import { ALL_TEXT_FORMATS } from "../../../../core/lines/formats/table.ts";
import { noColumnUse, reasonsForScan } from "../../../../core/reading/query/columns/use.ts";
import { entryKey, indexKey } from "../../../../core/storage/catalog/keys.ts";
import { recordParsers } from "../../../../core/storage/catalog/parsers.ts";
import { ColumnFile } from "../../../../core/storage/columns/file.ts";
import { columnFileKey, listColumnFiles } from "../../../../core/storage/columns/keys.ts";
import { columnOf } from "../../../../core/storage/columns/names.ts";
import { ColumnFileWriter } from "../../../../core/storage/columns/write.ts";
import { interceptCalls } from "../../../../core/storage/store/intercept.ts";
import { updateColumns } from "../../../../core/upkeep/column-upkeep/upkeep.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../../support/archives.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { notedAnswerOf } from "../../../support/query.ts";

const COUNT = "* | stats count() by status";
const timeOn = (day, second = 0) => new Date(Date.UTC(2026, 2, day, 10, 0, second)).toISOString();
const keepUp = (store, options) => updateColumns(store, { settings: {}, ...options });

/** Adds and indexes a log of JSON lines with these fields. */
async function addLog(store, day, rows = [{ status: 200 }, { status: 500 + day }], fields = {}) {
  const lines = rows.map((row, at) =>
    typeof row === "string" ? row : JSON.stringify({ time: timeOn(day, at), ...row }),
  );
  await putFile(store, `${lines.join("\n")}\n`, { lastWrite: timeOn(day, 9999), ...fields });
  await sweep(store);
}

async function storeOfDays(count) {
  const store = new MemoryStore();
  for (let day = 1; day <= count; day++) await addLog(store, day);
  return store;
}

/** Checks that a query gives a scan's rows and notes, and tells what it took from columns. */
async function asScanned(store, query = COUNT, options = {}) {
  const [use, warnings] = [noColumnUse(), []];
  const answer = await notedAnswerOf(store, query, {
    ...options,
    columnUse: use,
    onWarning: (text) => warnings.push(text),
  });
  expect(answer, query).toEqual(await notedAnswerOf(store, query, { ...options, ignoresColumns: true }));
  return { ...use, warnings, rows: answer.rows, reasons: reasonsForScan(use) };
}

/** The files' rows as the Parquet library's own reader gives them. */
async function storedRows(store) {
  const compressors = { GZIP: (bytes) => new Uint8Array(gunzipSync(bytes)) };
  const read = (key) => parquetReadObjects({ file: new Uint8Array(store.objects.get(key).body).buffer, compressors });
  return (await Promise.all(store.keysUnder("columns/").map(read))).flat();
}

async function expire(store, day) {
  const [key] = store.keysUnder(`archives/app/${timeOn(day).slice(0, 10)}`);
  for (const keyOf of [String, entryKey, indexKey]) await store.delete(keyOf(key));
}

test("any values and times come back as they were written", async () => {
  const value = fc.oneof(
    fc.constant(undefined),
    fc
      .jsonValue({ maxDepth: 1 })
      .filter((each) => each !== null)
      .map((each) => JSON.parse(JSON.stringify(each))),
    fc.constantFrom("500", 500, "5e2", "007", "-", "", "true", "\ud800", 0.1 + 0.2, 2 ** 53),
  );
  const row = fc.tuple(fc.oneof(fc.nat(3), fc.integer({ min: 0, max: 2 ** 42 })), value, value);
  const property = fc.asyncProperty(fc.array(row, { minLength: 1, maxLength: 300, size: "max" }), async (rows) => {
    const [writer, store] = [new ColumnFileWriter(["status", "Other.name"], "1"), new MemoryStore()];
    writer.startArchive(["web1", "app"]);
    for (const [timeMs, ...values] of rows) writer.addRow(timeMs, (place) => values[place]);
    writer.endArchive({ key: "archives/app/2026-03-01/web1/a.log.gz", entry: 0 });
    const { name, body } = writer.finish(1);
    await store.put(columnFileKey(name), body);
    const file = await ColumnFile.open(store, (await listColumnFiles(store, "app"))[0]);
    const [columns] = await file.fetch(file.groups, () => file.columns);
    const vectors = writer.fields.map((field) => columns.vectorOf(field));
    expect(
      [...columns.times()].map((ms, at) => [ms, ...vectors.map(({ codes, values }) => values[codes[at]])]),
    ).toEqual(rows);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("fields that SQL could not tell apart get different columns", () => {
  const fields = ["a.b", "a_b", "a__b", "A.b", "a-b", "a b", "_time", "_json_a", "名", "字", "a".repeat(300)];
  expect(new Set(fields.map(columnOf)).size).toBe(fields.length);
  for (const field of fields) expect(columnOf(field)).toMatch(/^[a-z][a-z\d_]{0,120}$/);
});

test("FIELDS_VERSION is raised when the reader gives other fields", () => {
  const samples = [...ALL_TEXT_FORMATS, ...JSON_FORMATS].flatMap((row) => row.samples);
  const read = samples.map((line) => [
    levelOf(line),
    fieldsOf(line)
      .names()
      .map((name) => [name, fieldsOf(line).get(name)]),
  ]);
  expect([FIELDS_VERSION, createHash("sha256").update(JSON.stringify(read)).digest("hex").slice(0, 8)]).toEqual([
    1,
    "9aafef62",
  ]);
});

test("mixed types, times, zones and undated archives give a scan's rows and notes", async () => {
  const store = new MemoryStore();
  const mixed = [
    200,
    "200",
    "2e2",
    "-",
    true,
    "true",
    [200, "a"],
    { a: 1 },
    "1.5s",
    0.1 + 0.2,
    "12345678901234567890",
    undefined,
  ];
  await addLog(
    store,
    1,
    mixed.map((each) => ({ status: each, v: each })),
  );
  await addLog(
    store,
    29,
    Array.from({ length: 200 }, (_, at) => ({ time: timeOn(28, 600 * at), status: at % 3 })),
  );
  await addLog(store, 2, ["status=404 v=a", "status=405"], { host: "undated" });
  await keepUp(store, { settings: { fields: { added: ["v"], barred: [] } } });
  const range = { sinceMs: Date.parse(timeOn(1, 4)), untilMs: Date.parse(timeOn(28, 9000)) };
  for (const query of [
    "* | stats count(), sum(status), min(v), max(v), values(v), distinct(status), p50(v) by _host",
    "* | top 20 v",
    "status:200 OR v:a | stats count() by status, v",
    "-status:>100 v:>1s | stats count(v)",
    "status:>zzz | stats count()",
    "status:* | stats count(), rate() by bin(1d), bin(7h) as part",
    "status:* | stats rate(), min(_time), max(_time)",
    "_time:>2026-03-28T12:00 status:1 | stats count() by _time",
    "* | math status * 2 as status | stats sum(status)",
  ]) {
    for (const options of [{}, { filter: range, timeZone: "Europe/Berlin", nowMs: range.untilMs }])
      expect((await asScanned(store, query, options)).archives, query).toBeGreaterThan(1);
  }
});

test("archives and queries that columns cannot serve are scanned, with the reason", async () => {
  const store = await storeOfDays(1);
  await addLog(store, 2, [{ status: "x".repeat(2000), path: "/a" }, { status: 200 }]);
  await keepUp(store, { settings: { fields: { added: ["status"], barred: ["path"] } } });
  const reasonOf = async (query) => (await asScanned(store, query)).reasons.join();
  expect(await asScanned(store)).toMatchObject({ archives: 1, reasons: [expect.stringContaining("too long")] });
  expect(await reasonOf("* | top path")).toBe("the field path has no column; add it to columns.fields in the settings");
  expect(await reasonOf("200 | top user")).toContain("text");
  expect(await reasonOf("* | stats first(user)")).toContain("first()");
  expect((await keepUp(store, { settings: { fields: { added: ["status", "path"], barred: [] } } })).archives).toBe(2);
  expect((await asScanned(store, "* | top path")).archives).toBe(2);
  expect((await keepUp(store, { settings: { fields: { added: ["status"], barred: ["path"] } } })).archives).toBe(0);
  expect(JSON.stringify(await storedRows(store))).not.toContain('"/a"');
});

test("an id gets no column, and the others keep to the budget", async () => {
  const store = new MemoryStore();
  const hashOf = (text) => createHash("sha256").update(text).digest("hex");
  const rowAt = (at) => ({
    id: hashOf(`${at}`),
    status: 200 + (at % 3),
    some: hashOf(`a${at}`).slice(0, 2),
    many: hashOf(`b${at}`).slice(0, 4),
  });
  await addLog(
    store,
    1,
    Array.from({ length: 8000 }, (_, at) => rowAt(at)),
  );
  await keepUp(store, { settings: { budget: 0.1 } });
  const [columns, archive] = ["columns/", "archives/"].map(
    (folder) => store.objects.get(store.keysUnder(folder)[0]).body.length,
  );
  expect(Object.keys((await storedRows(store))[0]).filter((name) => name in rowAt(0))).toEqual(["status", "some"]);
  expect(columns).toBeLessThan(0.1 * archive);
});

test("a changed parser makes a scan, and then new columns. A frozen archive keeps the old ones", async () => {
  const store = await storeOfDays(2);
  await keepUp(store);
  store.objects.get(store.keysUnder("archives/")[0]).tier = "DEEP_ARCHIVE";
  const frozenCount = async () => (await notedAnswerOf(store, COUNT)).rows.length;
  expect(await frozenCount()).toBe(3);
  await recordParsers(store, "web1", [{ stream: ["app"], extract: '"status":<status>0' }], true);
  await expect(frozenCount()).rejects.toThrow("frozen");
  expect((await keepUp(store, { rebuilds: true })).archives).toBe(1);
  expect((await asScanned(store, COUNT, { filter: { sinceMs: Date.parse(timeOn(2)) } })).archives).toBe(1);
  await recordParsers(store, "web1", [], true);
  await keepUp(store);
  expect([await frozenCount(), (await storedRows(store)).length]).toEqual([3, 4]);
});

test("an archive in a tier that charges for reading gets columns only if the settings ask", async () => {
  const store = await storeOfDays(1);
  store.objects.get(store.keysUnder("archives/")[0]).tier = "GLACIER_IR";
  expect((await keepUp(store)).archives).toBe(0);
  expect((await keepUp(store, { settings: { read_cold: true } })).archives).toBe(1);
});

test("an expired archive's rows are never counted, and leave the files within seven days", async () => {
  const store = await storeOfDays(8);
  await keepUp(store);
  await expire(store, 3);
  expect((await asScanned(store)).archives).toBe(7);
  await keepUp(store);
  expect(await storedRows(store)).toHaveLength(16);
  store.objects.get(store.keysUnder("columns/")[0]).modifiedMs -= 7 * DAY_MS;
  await keepUp(store, { onlyPurges: true, settings: { enabled: false } });
  expect((await storedRows(store)).map(({ status }) => status).filter((status) => status > 500)).toEqual([
    501, 502, 504, 505, 506, 507, 508,
  ]);
  for (const day of [1, 2, 4, 5, 6, 7, 8]) await expire(store, day);
  await keepUp(store);
  expect(store.keysUnder("columns/")).toEqual([]);
});

test("a file with any one byte changed gives a scan's answer", async () => {
  const store = await storeOfDays(2);
  await keepUp(store);
  const object = store.objects.get(store.keysUnder("columns/")[0]);
  const sound = object.body;
  let warned = 0;
  for (let at = 0; at < sound.length; at += at < 700 ? 3 : 97) {
    object.body = Buffer.from(sound);
    object.body[at] ^= 4;
    warned += (await asScanned(store, "* | stats count() by status, bin(1s)")).warnings.length;
  }
  expect(warned).toBeGreaterThan(40);
  object.body = sound.subarray(0, 100);
  expect((await asScanned(store)).warnings).toEqual([expect.stringContaining("footer is damaged")]);
  expect(await keepUp(store)).toMatchObject({ damaged: 1, archives: 2 });
});

/** Four small files of which one has an expired archive, a frozen archive, and an archive with no columns. */
async function storeWithWorkToDo() {
  const store = new MemoryStore();
  for (let day = 1; day <= 8; day++) {
    await addLog(store, day);
    if (day % 2 === 0) await keepUp(store, { firstDay: timeOn(day - 1).slice(0, 10) });
  }
  await expire(store, 1);
  await addLog(store, 9);
  for (const key of store.keysUnder("archives/").slice(0, 4)) store.objects.get(key).tier = "GLACIER";
  return store;
}

async function expectWhole(store) {
  expect((await notedAnswerOf(store, "status:200 | stats count()")).rows).toEqual([{ count: 8 }]);
}

async function expectSettled(store) {
  await expectWhole(store);
  for (let run = 0; run < 2; run++) await keepUp(store);
  await expectWhole(store);
  expect([store.keysUnder("columns/").length, (await storedRows(store)).length]).toEqual([1, 16]);
}

test("a kill after any write loses no frozen archive's rows, and the next runs leave each row once", async () => {
  let isKilled = true;
  for (let writes = 0; isKilled; writes++) {
    const store = await storeWithWorkToDo();
    let left = writes;
    const dying = interceptCalls(store, (method, call) =>
      (method === "put" || method === "delete") && left-- <= 0 ? Promise.reject(new Error("killed")) : call(),
    );
    isKilled = await keepUp(dying).then(
      () => false,
      (error) => error.message === "killed" || Promise.reject(error),
    );
    expect(isKilled || writes > 5).toBe(true);
    await expectSettled(store);
  }
});

test("two maintainers lose no frozen archive's rows, whichever of their requests comes first", async () => {
  const property = fc.asyncProperty(fc.infiniteStream(fc.nat(4)), async (delays) => {
    const store = await storeWithWorkToDo();
    const later = async (call) => {
      for (let turns = delays.next().value ** 3; turns > 0; turns--) await new Promise(setImmediate);
      return call();
    };
    const slow = interceptCalls(store, (method, call) =>
      ["get", "put", "delete"].includes(method) ? later(call) : call(),
    );
    await Promise.all([keepUp(slow), keepUp(slow)]);
    await expectSettled(store);
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
});

test("a run that is out of time does some work, and says from which day to go on", async () => {
  const store = await storeOfDays(3);
  const days = [];
  for (let run = 0; run < 3; run++) {
    const { archives, unfinishedDay } = await keepUp(store, { deadlineMs: 0, firstDay: timeOn(run + 1).slice(0, 10) });
    days.push([archives, unfinishedDay]);
  }
  expect(days.map(([archives]) => archives)).toEqual([1, 1, 1]);
  expect(days[0][1]).toBe("2026-03-01");
  expect((await asScanned(store)).archives).toBe(3);
});

test("columns give the warnings that a scan of the same archives gives, and no others", async () => {
  const store = new MemoryStore();
  const put = (host, content) => putFile(store, content, { host, lastWrite: timeOn(1, 9999) });
  await put("latin", Buffer.from(`${timeOn(1)} user=Jürg\n`, "latin1"));
  await put("utf8", `${timeOn(1)} user=Jürg\n`);
  await sweep(store);
  const warningsOf = async (host) => {
    await keepUp(store);
    const use = await asScanned(store, "* | stats count() if (user:Jürg)", { filter: { hosts: [host] } });
    expect(use.archives).toBe(1);
    return use.warnings.join();
  };
  expect([await warningsOf("latin"), await warningsOf("utf8")]).toEqual([expect.stringContaining("not UTF-8"), ""]);
  await recordParsers(store, "web1", [{ stream: ["app"], encoding: "windows-1252" }], true);
  expect([await warningsOf("latin"), await warningsOf("utf8")]).toEqual(["", expect.stringContaining("look like")]);
});

test("a barred field takes the fields inside it and its other names along", async () => {
  const store = new MemoryStore();
  await addLog(store, 1, [
    { user: { email: "ann@example.com" }, remote_addr: "192.0.2.9", pin_1: "x4711", pin_2: "kept" },
  ]);
  await keepUp(store, { settings: { fields: { added: ["pin_2"], barred: ["user", "ip", "pin*"] } } });
  expect(JSON.stringify(await storedRows(store)).match(/ann@|192\.0|x4711|kept/g)).toEqual(["kept"]);
});

test("a copy of a file in another month's folder is left alone", async () => {
  const store = await storeOfDays(1);
  await keepUp(store);
  const [key] = store.keysUnder("columns/");
  await store.put(key.replace("/2026-03/", "/2026-02/"), store.objects.get(key).body);
  await keepUp(store);
  expect((await asScanned(store)).archives).toBe(1);
});
