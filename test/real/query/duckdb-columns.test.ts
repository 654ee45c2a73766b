/** DuckDB reads the column files that `maintain` makes, and must find in them what a scan finds in the archives. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { typedValue } from "../../../core/lines/fields/values.ts";
import { columnOf, isNumericField, jsonColumnOf } from "../../../core/storage/columns/names.ts";
import { ADDED_FIELDS, awkwardLog } from "../../support/awkward-logs.ts";
import { codeBlocksIn, readPage } from "../../support/docs.ts";
import { connectToDuckDb } from "../../support/outside-tools.ts";
import { seeded } from "../../support/random.ts";
import { filesUnder, jsonLines, Sandbox } from "../../support/sandbox.ts";

const FIELDS = ["_level", "status", "duration_ms", "user", "ip", ...ADDED_FIELDS];
const [box, duckDb] = [new Sandbox(), await connectToDuckDb()];
const [{ code }] = codeBlocksIn(readPage("docs/guides/sql.md")).filter(({ language }) => language === "sql");
const [createView, ...questions] = code.trim().split("\n\n");

const scanned = async (query) =>
  jsonLines((await box.ok("query", "--json", "--scan", query)).stdout).map((row) => Object.values(row));
const theirRows = async (sql) =>
  (await duckDb.runAndReadAll(sql))
    .getRowsJS()
    .map((row) => row.map((cell) => (typeof cell === "bigint" ? Number(cell) : cell)));

beforeAll(async () => {
  box.settings(`columns: { fields: ${JSON.stringify(FIELDS)} }`);
  for (const [at, day] of ["2026-02-01", "2026-03-01", "2026-03-02", "2026-03-03"].entries()) {
    // A query also compares arrays' elements and amounts with a unit, which a column of numbers does not have.
    const text = awkwardLog(seeded(at), Date.parse(day), 1500).replace(
      /"status":\[|"duration_ms":(?="[\d.]+[a-z])/g,
      (key) => `"other_${key.slice(1)}`,
    );
    const log = box.write(`${at}.log`, text, Date.parse(day) + 20 * 86_400_000);
    await box.ok("import", "--stream", at < 3 ? "app" : "o'dd", "--host", `h${at % 2}`, log);
    await box.ok("maintain");
  }
  await duckDb.run(`SET file_search_path = '${box.path("archive")}'; ${createView}`);
});
afterAll(() => {
  duckDb.closeSync();
  box.remove();
});

test("every row of every file has the time, the origin and the values of its line", async () => {
  const columns = FIELDS.flatMap((field) => [columnOf(field), jsonColumnOf(field)]);
  const theirs = (await theirRows(`SELECT _time, _host, _stream, ${columns} FROM lines`)).map(
    ([time, host, stream, ...cells]) => {
      const values = FIELDS.map((field, at) => {
        const [own, json] = cells.slice(2 * at);
        return json !== null ? JSON.parse(json) : own === null || isNumericField(field) ? own : typedValue(own);
      });
      return [time.toISOString(), host, stream, ...values];
    },
  );
  const ours = await scanned(`* | fields _time, _host, _stream, ${FIELDS.map((field) => JSON.stringify(field))}`);
  expect([filesUnder(box.path("archive/columns")).length > 2, ours.length]).toEqual([true, 4 * 1501]);
  expect(theirs.map((row) => JSON.stringify(row)).sort()).toEqual(ours.map((row) => JSON.stringify(row)).sort());
});

test("the guide's questions get a scan's answers", async () => {
  const queries = ["status:>=500 | stats count() by _host", "* | stats p95(duration_ms) by _level"];
  expect(await Promise.all(questions.map(theirRows))).toEqual(await Promise.all(queries.map(scanned)));
});
