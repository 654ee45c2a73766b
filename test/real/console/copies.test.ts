/** What Explore exports and copies gives the same answer as the page. */
import fs from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { addLog, Console } from "../../support/console.ts";
import { CORDWOOD, execute, jsonLines, Sandbox, sandbox } from "../../support/sandbox.ts";
import { button, eventually, status, textOf, visit } from "./page.ts";

const USERS = ["ann", "o'neil", "$HOME", "a b"];
/** Lines share their seconds, so that their order within a second matters too. */
const eventLine = (n, host) =>
  JSON.stringify({
    time: new Date(Date.parse("2026-03-01T10:00:00Z") + Math.floor(n / 3) * 60_000).toISOString(),
    level: n % 5 === 0 ? "error" : "info",
    msg: `job ${host}${n} took ${(n * 37) % 101}ms`,
    user: USERS[(n * n + host.length) % 7] ?? "zoë",
    n,
  }) + (n % 5 === 0 ? "\n\tat a.B.c(B.java:1)\n" : "\n");

const box = new Sandbox();
let ui: Console;
beforeAll(async () => {
  const store = new DirectoryStore(box.path("archive"));
  for (const [host, env] of Object.entries({ web: "prod", edge: "it's" })) {
    const text = Array.from({ length: 90 }, (_, n) => eventLine(n, host)).join("");
    await addLog(store, text, { host, labels: { env }, lastWrite: "2026-03-01T12:00Z" });
  }
  ui = await Console.start(box);
});
afterAll(async () => {
  await ui?.stop();
  box.remove();
});

async function copied(page, name) {
  await page.evaluate(() => navigator.clipboard.writeText(""));
  await button(page, "Export").click();
  await button(page, name).click();
  const read = () => page.evaluate(() => navigator.clipboard.readText());
  await eventually(read).not.toBe("");
  return read();
}

async function exported(page, name) {
  await button(page, "Export").click();
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  return fs.readFileSync(await download.path(), "utf8");
}

/** The command with one more flag, run by a real shell. */
async function printed(command, flag) {
  const script = `cordwood() { shift; "${process.execPath}" "${CORDWOOD}" query ${flag} "$@"; }; ${command}`;
  return (await execute("sh", ["-c", script], { cwd: box.dir })).stdout;
}

const FILTERS = ["*", "-_level:error", `user:"o'neil" OR user:"$HOME"`, "n:>=20 -zoë", "_level:error", "job"];
const CHOICES = [
  "",
  " | limit 100",
  " | dedup user",
  " | sort user | limit 40",
  ' | extract "took <ms>ms" | where ms:>30',
];
const ENDINGS = [
  "",
  " | stats count() as c, sum(n) as s by _host",
  " | top 3 user",
  " | fields _host, user, n",
  " | stats first(n) as f, last(n) as l by user",
];
const generated = fc.record({
  q: fc.tuple(...[FILTERS, CHOICES, ENDINGS].map((parts) => fc.constantFrom(...parts))).map((parts) => parts.join("")),
  order: fc.constantFrom("", "", "oldest"),
  since: fc.constantFrom("", "2026-03-01T10:07:00Z"),
  until: fc.constantFrom("", "2026-03-01 10:25"),
  tz: fc.constantFrom("", "America/New_York"),
  host: fc.constantFrom("", "", "w*,edge"),
  label: fc.constantFrom("", "", "env=it's"),
});
const VIEWS = [{ q: `* | limit 100${ENDINGS[1]}` }, ...fc.sample(generated, { seed: 28, numRuns: 14 })];

test.each(VIEWS)("the page, its exports and its command give the same rows: $q", async (view) => {
  // The window is tall enough for every line to be in the document.
  const page = await visit(ui, { ...view, raw: "1" }, { viewport: { width: 1400, height: 4800 } });
  await status(page).toMatch(/^[1-9]\d* (rows?|results?)$/);
  const command = await copied(page, "Copy as command");
  const files = [await exported(page, "JSON Lines"), await exported(page, "CSV"), await exported(page, "Text")];
  const [json, csv, text] = await Promise.all(["--json", "--csv", ""].map((flag) => printed(command, flag)));
  // The command aligns a table's cells with spaces and prints a dash for none, and the file has tabs between them.
  const wordsOf = (table) => table.split("\n").map((line) => line.split(/\s+/).filter((word) => !/^-?$/.test(word)));
  expect([files[0], files[1], wordsOf(files[2])]).toEqual([json, csv, wordsOf(text)]);

  const rows = jsonLines(files[0]);
  if ("_line" in rows[0]) {
    const jobs = (texts) => texts.map((text) => /job \w+/.exec(text)[0]);
    await eventually(async () => jobs(await page.locator(".line").allTextContents())).toEqual(
      jobs(rows.map(({ _line }) => _line)),
    );
  } else {
    const cells = await page
      .locator("tbody tr")
      .evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
    const shown = (value) => (typeof value === "number" ? value.toLocaleString("en") : (value ?? ""));
    expect(cells.map((row) => row.map((text) => text.replace("(none)", "")))).toEqual(
      rows.map((row) => Object.values(row).map(shown)),
    );
  }
});

const UNTIDY = [
  // biome-ignore lint/suspicious/noTemplateCurlyInString: The settings must not take it for a variable.
  '  -"a: b" #x OR "${NOT_SET}"\t"it\'s \\\\ é\u2028" | top user ',
  "*",
  "“curly words”",
  "null",
  "job\n  | stats count()",
  "1e3",
];

test.each(UNTIDY)("the copied panel and alert rule load from a settings file: %j", async (q) => {
  const page = await visit(ui, { q, since: "30d", host: "*,$HOSTNAME", label: "env=it's" });
  await status(page).toMatch(/^\d+ (rows?|results?)$/);
  const [panel, rule] = [await copied(page, "Copy as a panel"), await copied(page, "Copy as an alert rule")];
  expect(parse(panel)).toEqual([{ title: expect.any(String), query: q.trim() }]);
  expect(parse(rule)).toMatchObject([
    { query: q.trim(), host: ["*", "[$]HOSTNAME"], labels: { env: ["it's"] }, window: "30d" },
  ]);

  const own = sandbox();
  const indented = (text) => text.replace(/^(?=.)/gm, "    ");
  own.settings(
    `dashboards:\n  - name: mine\n    panels:\n${indented(panel)}alert_rules:\n  content:\n${indented(rule)}`,
  );
  await own.ok("alert", "try", "--archive", box.path("archive"), "--since", "1h", "--", parse(rule)[0].name);
});

test("a query that would make the settings unreadable is not copied for them", async () => {
  const page = await visit(ui, { q: '"a\x1bb"' });
  await status(page).toBe("0 results");
  await button(page, "Export").click();
  await button(page, "Copy as an alert rule").click();
  await textOf(page.locator(".outcome")).toContain("cannot hold a query that has a control character");
});
