import fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { Console } from "../../support/console.ts";
import { s3Server } from "../../support/s3-server.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

const lineAt = (day, hour, text) => `2026-03-0${day}T${hour}:00:00Z ${text}\n`;
const flagsOf = (...places) => places.flatMap((place) => ["--archive", place]);

function add(box, name, text, day, ...flags) {
  const log = box.write("app.log", text, `2026-03-0${day}T23:00Z`);
  return box.ok("import", log, "--stream", "app", "--archive", `logs/${name}`, "--data-dir", `data-${name}`, ...flags);
}

/** Both archives have the same host and stream. On the third day they have the same archive, under the same key. */
async function twoArchives() {
  const box = sandbox();
  await add(box, "prod", lineAt(1, 10, "hit p1") + lineAt(1, 12, "hit p2"), 1);
  await add(box, "staging", lineAt(1, 11, "hit s1"), 1);
  await add(box, "staging", lineAt(2, 10, "hit s2"), 2);
  for (const name of ["prod", "staging"]) await add(box, name, lineAt(3, 10, "hit both"), 3);
  const [prod, staging] = [box.path("logs/prod"), box.path("logs/staging")];
  return { box, prod, staging, both: flagsOf(prod, staging) };
}

const wordsOf = ({ stdout }) => stdout.match(/\w+$/gm).join(" ");

test("the reading commands merge several archives, and tell them apart", async () => {
  const { box, prod, staging, both } = await twoArchives();
  const rows = async (...args) => jsonLines((await box.ok(...args, ...both, "--json")).stdout);
  for (const command of [["cat"], ["search", "hit"]])
    expect(wordsOf(await box.ok(...command, ...both))).toBe("p1 p2 s1 s2 both both");
  for (const command of [["cat", "--merge"], ["query", "hit"], ["tail"]])
    expect(wordsOf(await box.ok(...command, ...both))).toBe("p1 s1 p2 s2 both both");
  expect(wordsOf(await box.ok("tail", "-n", "3", ...both))).toBe("s2 both both");
  expect(wordsOf(await box.ok("search", "p1", "-A", "2", ...both))).toBe("p1 p2");
  expect(wordsOf(await box.ok("query", "_archive:*staging", ...both))).toBe("s1 s2 both");
  for (const filter of ["*", "hit"]) {
    const counts = [prod, staging].map((_archive) => ({ _archive, count: 3 }));
    expect(await rows("query", `${filter} | stats count() by _archive`)).toEqual(counts);
  }
  expect((await rows("ls")).map(({ archive }) => archive)).toEqual([prod, staging, staging, prod, staging]);
  expect((await rows("search", "both")).map(({ archive }) => archive)).toEqual([prod, staging]);
  expect((await rows("fields")).map(({ field }) => field)).toContain("_archive");
  expect((await box.ok("query", "p1 | fields _archive", "--archive", prod, "--csv")).stdout).toContain(prod);
  expect((await box.ok("cat", "--stream", "ap", ...both)).stderr).toContain("Did you mean app?");
});

test("each archive is read with its own parsers", async () => {
  const box = sandbox();
  for (const [name, extract] of [
    ["prod", "<a> and <b>"],
    ["staging", "<b> and <a>"],
  ]) {
    await add(box, name, "left and right\n", 1);
    const settings = box.write("parsers.yaml", `parsers: { stream: app, extract: "${extract}" }`);
    await box.ok("maintain", "--archive", `logs/${name}`, "--data-dir", `data-${name}`, "--settings", settings);
  }
  const found = await box.ok("query", "* | fields a", ...flagsOf("logs/prod", "logs/staging"), "--json");
  expect(jsonLines(found.stdout)).toEqual([{ a: "left" }, { a: "right" }]);
});

test("an archive that is named twice counts once, and other commands refuse two", async () => {
  const { box, prod, both } = await twoArchives();
  fs.symlinkSync(prod, box.path("link"));
  const twice = flagsOf(prod, "logs/prod/", "link");
  expect((await box.ok("search", "-c", "hit", ...twice)).stdout).toBe("3\n");
  await box.ok("verify", ...twice);
  const hold = ["hold", both[0], both[1], "add", "--reason", "r", both[2], both[3]];
  for (const call of [["import", "app.log", ...both], [...both, "maintain"], ["export", "out", ...both], hold]) {
    const stderr = expect.stringContaining("works on one archive, and --archive names several");
    expect(await box.cordwood(...call)).toMatchObject({ status: 2, stderr });
  }
});

test("an archive that cannot be read gives status 3, and the lines of the others", async () => {
  const { box, prod, staging, both } = await twoArchives();
  const { env } = await s3Server();
  Object.assign(box.env, env);
  for (const [other, message] of [
    [box.path("logs/stagin"), "there is no such folder"],
    [box.path("logs"), "has 2 archives below it"],
    ["s3://logs/mistyped", "nothing has been archived there"],
    ["s3://no-such-bucket", "no-such-bucket"],
  ]) {
    for (const command of [["search", "p1"], ["query", "p1"], ["cat"], ["tail"], ["ls"]]) {
      const { status, stdout, stderr } = await box.cordwood(...command, ...flagsOf(other, prod));
      expect(stderr).toContain(`cannot read the archive ${other}: `);
      expect(stderr).toContain(message);
      expect([status, /p1|prod/.test(stdout)]).toEqual([command.length > 1 ? 3 : 1, true]);
    }
  }
  for (const command of [
    ["tail", "-f"],
    ["ui", "--no-open", "--port", "0"],
  ])
    expect((await box.start([...command, ...flagsOf(prod, "absent")]).done).status).toBe(1);
  expect((await box.cordwood("search", "p1", ...flagsOf("absent", "gone"))).status).toBe(2);

  const [{ key }] = jsonLines((await box.ok("ls", "--json", "--since", "2026-03-03", ...both)).stdout);
  fs.writeFileSync(`${staging}/${key}`, "damage");
  const stderr = expect.stringContaining(`${staging}/${key} is damaged`);
  expect(await box.cordwood("search", "both", ...both)).toMatchObject({
    status: 3,
    stdout: lineAt(3, 10, "hit both"),
    stderr,
  });
});

test("-H and -l name a line's archive", async () => {
  const { box, prod, staging, both } = await twoArchives();
  const archivesIn = ({ stdout }) => [...new Set(stdout.match(/^\S+/gm))].sort();
  for (const flag of ["-H", "-l"])
    expect(archivesIn(await box.ok("search", flag, "hit", ...both))).toEqual([prod, staging]);
});

test("the bucket or folder above archives says which are below it", async () => {
  const { box, prod, staging } = await twoArchives();
  const commands = [
    [2, "search", "-c", "hit"],
    [2, "query", "* | stats count()"],
    [1, "cat"],
    [1, "tail", "-f"],
    [1, "ls", "--json"],
    [1, "verify"],
    [1, "maintain"],
    [1, "hold", "add", "--reason", "case"],
  ];
  for (const [status, ...command] of commands) {
    const stderr = expect.stringContaining(`--archive ${prod} --archive ${staging}`);
    expect(await box.cordwood(...command, "--archive", "logs"), command[0]).toMatchObject({
      status,
      stdout: "",
      stderr,
    });
  }
  expect(fs.readdirSync(box.path("logs")).sort()).toEqual(["prod", "staging"]);
  box.write("logs/reports/web1/doctor.json", "{}");
  await box.ok("maintain", "--archive", "logs");
  Object.assign(box.env, (await s3Server()).env);
  for (const prefix of ["eu/prod", "staging"])
    await box.ok("import", "app.log", "--archive", `s3://logs/${prefix}`, "--data-dir", prefix);
  const { status, stderr } = await box.cordwood("query", "hit", "--archive", "s3://logs");
  expect([status, stderr]).toEqual([
    2,
    expect.stringContaining("--archive s3://logs/eu/prod --archive s3://logs/staging"),
  ]);
});

test("a follower gets what arrives in each archive, also while another is away", async () => {
  const { box, prod, both } = await twoArchives();
  const arrive = (name) => {
    const log = box.write(`${name}.log`, `${new Date().toISOString()} new ${name}\n`);
    return box.ok("import", log, "--archive", `logs/${name}`, "--data-dir", `data-${name}`);
  };
  const { child, done } = box.start([
    "query",
    "-f",
    "-n",
    "1",
    "* | fields _archive, _line",
    "--json",
    "--poll",
    "50ms",
    ...both,
  ]);
  onTestFinished(() => child.kill() && done);
  let said = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (bytes) => (said += bytes));
  const until = (pattern) => vi.waitFor(() => expect(said).toMatch(pattern), { timeout: 20_000 });
  await until(/hit both/);
  await arrive("prod");
  await until(/logs\/prod".*new prod/);
  fs.renameSync(prod, box.path("away"));
  await until(/logs\/prod is no longer there/);
  await arrive("staging");
  await until(/logs\/staging".*new staging/);
  expect(said.match(/_line/g)).toHaveLength(3);
});

test("the console reads several archives", async () => {
  const { box, prod, staging, both } = await twoArchives();
  const ui = await (await Console.start(box, ...both)).signIn();
  onTestFinished(() => ui.stop());
  const linesOf = (events) => events.flatMap(({ lines = [] }) => lines);
  const events = await ui.events("query", { query: "both", limit: 10, isOldestFirst: true });
  expect(events[0].command).toContain(both.join(" "));
  expect(linesOf(events).map(({ archive }) => archive)).toEqual([prod, staging]);
  const around = await ui.events("around", { ...linesOf(events)[1], scope: "log", lines: 5 });
  expect(linesOf(around)).toMatchObject([{ archive: staging }]);
  const { rows } = (await ui.events("summary", { kind: "sources", query: "*" })).findLast(
    ({ type }) => type === "rows",
  );
  expect(rows.map((row) => row.slice(3))).toEqual([
    [prod, 3],
    [staging, 3],
  ]);
  expect((await ui.json("archive")).tiers).toMatchObject([{ archives: 5 }]);
  expect(await ui.json("verify")).toMatchObject({ archives: 5, problems: 0 });
  await box.ok("import", box.write("new.log", "new\n"), "--host", "web2", "--archive", staging, "--data-dir", "web2");
  expect((await ui.json("fleet")).hosts).toMatchObject([{ host: "web2" }]);
});
