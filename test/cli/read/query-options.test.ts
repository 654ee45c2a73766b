/** What `query` shares with grep and `tail`, saved queries, `in()` and `fields *`, through the command. */
import { expect, test } from "vitest";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

const ROWS = [
  { id: "r1", msg: "start" },
  { id: "r1", msg: "failed", status: 500 },
  { id: "r2", msg: "Cache hit in rack c3" },
  { id: "r3", msg: "start", tags: ["r1", "r9"] },
  { id: "r4", msg: "failed" },
].map((row, at) => JSON.stringify({ time: `2026-03-01T10:00:0${at}Z`, ...row }));
const linesAt = (...places) => places.map((at) => `${ROWS[at] ?? "--"}\n`).join("");

async function boxWithRows() {
  const box = sandbox();
  await box.ok("import", "--stream", "api", box.write("api.log", linesAt(0, 1, 2, 3, 4)));
  box.printed = async (...args) => (await box.ok("query", ...args)).stdout;
  box.refusal = async (...args) => {
    const { status, stderr } = await box.cordwood("query", ...args);
    expect(status).toBe(2);
    return stderr;
  };
  return box;
}

test("-A, -B and -C give context, and any other word after a dash is left out", async () => {
  const box = await boxWithRows();
  expect(await box.printed("-C3", "failed")).toBe(linesAt(0, 1, 2, 3, 4));
  expect(await box.printed("-A", "1", "msg:failed")).toBe(linesAt(1, 2, "gap", 4));
  expect(await box.printed("-B1", "failed | limit 1", "--reverse")).toBe(linesAt(4, 3));
  expect(jsonLines(await box.printed("-B1", "status:500", "--json")).map((row) => row._match)).toEqual([false, true]);
  expect(await box.printed("-failed", "-Cache", "-Host", "--until", "-1h")).toBe(linesAt(0, 3));
  expect(await box.refusal("-C1", "* | top id")).toContain("lines of context cannot go through");
});

test("in() takes the values of another query, also from and for arrays", async () => {
  const box = await boxWithRows();
  expect(await box.printed("id:in(failed | fields id)")).toBe(linesAt(0, 1, 4));
  expect(await box.printed("id:in(* | fields tags)")).toBe(linesAt(0, 1));
  expect(await box.printed("tags:in(* | top 1 id | fields id)")).toBe(linesAt(3));
  expect(await box.printed("id:in(id:in(status:500 | top id) | fields id) start")).toBe(linesAt(0));
  expect(await box.cordwood("query", "id:in(absent | fields id)")).toMatchObject({ status: 1, stdout: "" });
  expect(await box.refusal("status:in(500,502)")).toContain("write status:(a OR b)");
  expect(await box.refusal("-f", "id:in(failed | fields id)")).toContain("cannot follow");
});

test("fields * shows the fields of every row", async () => {
  const box = await boxWithRows();
  expect(jsonLines(await box.printed("id:r1 | fields *", "--json"))).toMatchObject([
    { _host: "web1", id: "r1", msg: "start", _line: ROWS[0] },
    { status: 500 },
  ]);
  expect((await box.printed("* | fields msg, *", "--csv")).split("\n")[0]).toBe(
    "msg,_time,_host,_stream,_level,time,id,status,tags,_line",
  );
  expect(await box.printed("* | top 1 id | fields count, *", "--json")).toBe('{"count":2,"id":"r1"}\n');
});

test("a saved query runs by its name, narrowed by a filter or followed by pipes", async () => {
  const box = await boxWithRows();
  box.settings(`queries:\n  failures: failed | format "$id"\n  broken: "* | stast count()"\n`);
  expect(await box.printed("--saved", "failures")).toBe("r1\nr4\n");
  expect(await box.printed("--saved", "failures", "id:r4 OR id:r2")).toBe("r4\n");
  expect(await box.printed("--saved", "failures", "| limit 1")).toBe("r1\n");
  expect(await box.refusal("--saved", "failure")).toContain("Did you mean failures?");
  expect(await box.refusal("--saved", "constructor")).toContain("no saved query");
  expect(await box.refusal("--saved", "broken")).toContain("queries.broken: there is no pipe stast");
  for (const slip of ["!ok status:500", '"/\\bdisk/"', '"disk full" | stats count()']) {
    box.settings(`queries:\n  slip: ${slip}\n`);
    expect(await box.refusal("--saved", "slip")).toMatch(/:2: .* in single quotes/);
  }
});
