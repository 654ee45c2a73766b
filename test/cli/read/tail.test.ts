import fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { withLog } from "../../support/alerts.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

const lines = (...numbers) => numbers.map((number) => `2026-03-01T10:00:0${number}Z request ${number}\n`).join("");

function liveHost() {
  const box = withLog(sandbox());
  box.settings("live: 1s\nlogs: [{match: app.log, stream: app}]\n");
  box.write("logs/app.log", "");
  box.ship = async (text, ...flags) => {
    box.aheadMs += 1000;
    box.append(text);
    expect(await box.run(...flags)).toMatchObject({ status: 0 });
  };
  return box;
}

test("tail prints the latest lines of all hosts by time, and reaches back into old archives", async () => {
  const box = liveHost();
  await box.ok("import", "--host", "db1", "--stream", "old", box.write("old.log", lines(0), "2026-03-01T10:00:01Z"));
  await box.ok("import", "--host", "db1", "--stream", "db", box.write("db.log", lines(1, 3)));
  await box.ship(lines(2, 4));
  const shown = (host, stream, number) => `${host} ${stream}: ${lines(number)}`;
  expect((await box.ok("tail", "-n", "3")).stdout).toBe(
    shown("web1", "app", 2) + shown("db1", "db", 3) + shown("web1", "app", 4),
  );
  const rows = jsonLines((await box.ok("tail", "request", "--from-host", "db1", "--json")).stdout);
  expect(rows.map(({ stream, time }) => `${stream} ${time.slice(17, 19)}`)).toEqual(["old 00", "db 01", "db 03"]);
  expect((await box.ok("tail", "--stream", "ap")).stderr).toContain("Did you mean app?");
  expect((await box.ok("tail", "-5")).stderr).toContain("the number of lines with -n");
});

test("tail -f prints each line once, also those that arrive only with a rotation", async () => {
  const box = liveHost();
  await box.ship(lines(1, 2));
  const { child } = box.start(["tail", "-f", "-n", "1", "--poll", "100ms", "request"]);
  onTestFinished(() => child.kill());
  let output = "";
  child.stdout.on("data", (chunk) => {
    output += chunk;
  });
  const printed = (...numbers) =>
    vi.waitFor(() => expect(output.replaceAll("web1 app: ", "")).toBe(lines(...numbers)), { timeout: 20_000 });
  await printed(2);
  await box.ship(`${lines(3)}another kind of line\n`);
  await printed(2, 3);
  await box.ship(lines(4), "--force");
  await box.ship(lines(5));
  await printed(2, 3, 4, 5);
});

test("tail misses no part of a log that came in several ticks", async () => {
  const box = liveHost();
  for (const number of [1, 2, 3]) await box.ship(lines(number));
  expect(await box.cordwood("tail")).toMatchObject({ status: 0, stderr: "" });
});

test("tail takes a term with a colon as text, and also as a test of a field where no line has that text", async () => {
  const box = sandbox();
  const [failed, fine] = [504, 200].map((status) => `{"time":"2026-03-01T10:00:00Z","status":${status}}\n`);
  await box.ok("import", "--stream", "api", box.write("api.log", failed + fine));
  const byField = await box.ok("tail", "status:>=500");
  expect(byField.stdout).toBe(`web1 api: ${failed}`);
  expect(byField.stderr).toContain("also counts as a test of a field");
  const asText = "2026-03-01T10:00:01Z sent status:504\n";
  await box.ok("import", "--stream", "app", box.write("app.log", asText));
  expect(await box.ok("tail", "status:504")).toMatchObject({ stdout: `web1 app: ${asText}`, stderr: "" });
});

test("query -f carries context, dedup and fields from one tick into the next, and ends at its limit", async () => {
  const box = liveHost();
  await box.ship(lines(1, 2));
  const follow = (...args) => {
    const [{ child }, output] = [box.start(["query", "-f", "--poll", "50ms", ...args]), { text: "" }];
    onTestFinished(() => child.kill());
    child.stdout.on("data", (chunk) => {
      output.text += chunk;
    });
    return { child, shows: (text) => vi.waitFor(() => expect(output.text).toBe(text), { timeout: 20_000 }) };
  };
  const around = follow("-C1", '"request 1" OR "request 5"');
  const numbers = follow('* | extract "request <n>" | dedup n | fields n | limit 4', "--csv");
  await Promise.all([around.shows(lines(1, 2)), numbers.shows("n\n1\n2\n")]);
  for (const tick of [lines(2, 3, 4), lines(5), lines(6, 7)]) await box.ship(tick);
  await around.shows(`${lines(1, 2)}--\n${lines(4, 5, 6)}`);
  await numbers.shows("n\n1\n2\n3\n4\n");
  await vi.waitFor(() => expect(numbers.child.exitCode).toBe(0), { timeout: 20_000 });
});

test("tail -f says that the archive is away, and repeats no line when it is back", async () => {
  const box = sandbox();
  await box.ok("import", "--stream", "app", box.write("old.log", lines(1, 2)));
  const [{ child }, output] = [box.start(["tail", "-f", "-n", "1", "--poll", "50ms"]), { stdout: "", stderr: "" }];
  onTestFinished(() => child.kill());
  for (const name of ["stdout", "stderr"])
    child[name].on("data", (chunk) => {
      output[name] += chunk;
    });
  const waitFor = (name, text) => vi.waitFor(() => expect(output[name]).toContain(text), { timeout: 20_000 });
  await waitFor("stdout", lines(2));
  fs.renameSync(box.path("archive"), box.path("away"));
  await waitFor("stderr", "is no longer there");
  fs.renameSync(box.path("away"), box.path("archive"));
  await box.ok("import", "--stream", "app", box.write("new.log", lines(3)));
  await waitFor("stdout", lines(3));
  expect(output.stdout.replaceAll("web1 app: ", "")).toBe(lines(2, 3));
});
