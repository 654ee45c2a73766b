import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { host } from "../../support/host.ts";
import { filesUnder } from "../../support/sandbox.ts";

/** A host whose settings file names its archive. */
function configuredHost(directives) {
  const box = host({ CORDWOOD_ARCHIVE: "" }).block(directives);
  const useArchive = (name, more = "") => box.settings(`archive: ${name}\nwriters: {quiet_period: 0}\n${more}`);
  useArchive("archive");
  const rotateWith = (text, command = "run", ...flags) => {
    box.append(text);
    return box.cordwood(...box.args(command, "-f", ...flags));
  };
  const linesIn = (name) =>
    filesUnder(box.path(name, "archives"))
      .map((key) => String(gunzipSync(fs.readFileSync(box.path(name, "archives", key)))).trim())
      .sort();
  return { box, useArchive, rotateWith, linesIn };
}

test("a one-off archive gets nothing that waits for the host's own, and costs it no file", async () => {
  const { box, rotateWith, linesIn } = configuredHost("rotate 0; create");
  await rotateWith("1\n", "rotate");
  expect((await rotateWith("2\n", "run", "--archive", "trial")).stderr).toContain(
    "is kept, because this host's own archive",
  );
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  expect([linesIn("archive"), linesIn("trial"), box.logs()]).toEqual([["1", "2"], ["2"], { "app.log": "" }]);
});

test("rotating without the settings removes no file that the host's archive lacks", async () => {
  const { box, rotateWith, linesIn } = configuredHost("rotate 0; copytruncate");
  await rotateWith("1\n");
  expect((await rotateWith("2\n", "rotate", "--settings", "/dev/null")).status).toBe(0);
  await box.ok(...box.args("run"));
  expect(linesIn("archive")).toEqual(["1", "2"]);
});

test("when the settings name a new archive, it gets what waits and what is on the host, once each", async () => {
  const { box, useArchive, rotateWith, linesIn } = configuredHost("rotate 2; compress; create");
  await rotateWith("1\n");
  for (const text of ["2\n", "3\n", "4\n"]) await rotateWith(text, "rotate");
  await box.ok("import", box.write("logs/app.log", "5\n"));
  useArchive("second");
  expect(await rotateWith("")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("It gets 3 archives from the spool"),
  });
  expect([linesIn("archive"), linesIn("second")]).toEqual([
    ["1", "5"],
    ["2", "3", "4", "5"],
  ]);
  expect(await box.ok("verify", "--read")).toMatchObject({ stdout: "" });
});

test("nothing is written under an empty mount point, until it is accepted as a new archive", async () => {
  const { box, useArchive, rotateWith, linesIn } = configuredHost("rotate 2; create");
  useArchive("archive", "parsers: [{ stream: other, extract: 'took <ms>' }]");
  await rotateWith("1\n");
  fs.renameSync(box.path("archive"), box.path("disk"));
  fs.mkdirSync(box.path("archive"));
  const refusal = { status: 1, stderr: expect.stringContaining("is empty or absent, but this host has shipped to it") };
  expect(await rotateWith("2\n")).toMatchObject(refusal);
  expect(await box.cordwood("maintain")).toMatchObject(refusal);
  expect(fs.readdirSync(box.path("archive"))).toEqual([]);
  await box.ok("ship", "--accept-archive");
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  expect(linesIn("archive")).toEqual(["1", "2"]);
  expect(box.read("archive/state/parsers.json")).toContain("took <ms>");
  await box.ok("verify", "--read");
});

test("an archive that was lost from a directory is put back from its rotated file", async () => {
  const { box, rotateWith } = configuredHost("rotate 3; compress; create");
  for (const text of ["1\n", "2\n"]) await rotateWith(text);
  const keys = box.keys();
  fs.rmSync(box.path("archive", keys[0]));
  await box.ok(...box.args("run"));
  expect(box.keys()).toEqual(keys);
  await box.ok("verify", "--read");
});

test.each([
  ["a wrong value", "alerts: [{type: slak}]"],
  ["a misspelt redaction rule", "logs: [{match: app.log, redcat: ip}]"],
  ["text that is not YAML", "logs: [{"],
])("with %s in the settings, logs rotate, and are archived once it is mended", async (_, mistake) => {
  const { box, useArchive, rotateWith, linesIn } = configuredHost("rotate 1; compress; create");
  await rotateWith("1\n");
  useArchive("archive", mistake);
  for (const [text, command] of [
    ["2\n", "run"],
    ["3\n", "rotate"],
  ]) {
    expect(await rotateWith(text, command)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("cordwood.yaml:"),
    });
    expect(box.read("logs/app.log")).toBe("");
  }
  expect([box.sealed(), Object.values(box.logs()).sort()]).toEqual([["1\n"], ["", "2\n", "3\n"]]);
  useArchive("archive");
  await box.ok(...box.args("run"));
  expect([linesIn("archive"), Object.keys(box.logs())]).toEqual([
    ["1", "2", "3"],
    ["app.log", "app.log.1.gz"],
  ]);
});

test("an archive that is sealed again does not hide the loss of the one before it", async () => {
  const { box, rotateWith, linesIn } = configuredHost("rotate 1; create");
  for (const text of ["1\n", "2\n", "3\n"]) await rotateWith(text);
  const pathOf = (key) => box.path("archive", key);
  for (const key of box.keys()) if (String(gunzipSync(fs.readFileSync(pathOf(key)))) !== "1\n") fs.rmSync(pathOf(key));
  fs.rmSync(box.path("archive/catalog"), { recursive: true });
  await box.ok(...box.args("run"));
  expect(linesIn("archive")).toEqual(["1", "3"]);
  expect(await box.cordwood("verify")).toMatchObject({ status: 1, stdout: expect.stringMatching(/^gap: /m) });
});

test("a backup of rotated files that kept their times is not imported as new", async () => {
  const { box, rotateWith, linesIn } = configuredHost("rotate 2; create");
  await rotateWith("1\n");
  execFileSync("cp", ["-a", box.path("logs"), box.path("backup")]);
  await box.ok("import", box.path("backup"));
  expect(linesIn("archive")).toEqual(["1"]);
});

test("a live log with a second hard link is not passed over in silence", async () => {
  const { box, rotateWith } = configuredHost("rotate 2; create");
  fs.linkSync(box.write("logs/app.log", ""), box.path("link"));
  expect((await rotateWith("1\n")).stderr).toContain("has a second hard link, so it is neither rotated nor archived");
});

test("the file of an archive that was damaged in a directory is kept, and archived again", async () => {
  const { box, rotateWith, linesIn } = configuredHost("rotate 1; create");
  await rotateWith("1\n");
  const damaged = box.path("archive", box.keys()[0]);
  fs.truncateSync(damaged, 10);
  const refusal = { status: 1, stderr: expect.stringContaining(`the archive ${damaged} is damaged`) };
  expect(await box.cordwood("import", box.path("logs/app.log.1"))).toMatchObject(refusal);
  expect(await rotateWith("2\n")).toMatchObject(refusal);
  fs.rmSync(damaged);
  await box.ok(...box.args("run"));
  expect(linesIn("archive")).toEqual(["1", "2"]);
});

test("ship --accept-archive empties the queue of a former archive that the environment named, and not a one-off's", async () => {
  const box = host().block("rotate 5; create");
  const rotateInto = (name, text, ...flags) => {
    box.append(text);
    return box.call(box.args("rotate", "-f", ...flags), { env: { CORDWOOD_ARCHIVE: box.path(name) } });
  };
  await rotateInto("first", "1\n");
  await rotateInto("second", "2\n");
  await rotateInto("second", "3\n", "--archive", box.path("trial"));
  const ship = (...flags) => box.call(["ship", ...flags], { env: { CORDWOOD_ARCHIVE: box.path("second") } });
  expect((await ship()).stderr).toContain(`for ${box.path("first")},`);
  expect((await ship("--accept-archive")).stderr).toContain(`no longer keeps 1 archive for ${box.path("first")}.`);
  const { stderr } = await ship();
  expect(stderr).not.toContain(`for ${box.path("first")},`);
  expect(stderr).toContain(`for ${box.path("trial")},`);
  expect((await box.ok("cat", "--archive", box.path("second"))).stdout).toBe("1\n2\n");
});

test.each(["rotated", "source"])(
  "the ledger keeps the record of a %s file for as long as the file exists",
  async (kind) => {
    const { box, useArchive, rotateWith } = configuredHost("rotate 5; create");
    if (kind === "rotated") await rotateWith("1\n");
    else {
      useArchive("archive", `sources: {files: [{match: "${box.write("job/job.log.1", "1\n")}"}]}`);
      box.append("");
      await box.ok(...box.args("run"));
    }
    const yearMs = 365 * 86_400_000;
    const lastForgetMs = () => Math.max(...box.read("data/spool/ledger.jsonl").match(/(?<="forgetAtMs":)\d+/g));
    box.block("rotate 5; create; notifempty");
    expect(lastForgetMs()).toBeLessThan(Date.now() + 1.5 * yearMs);
    expect((await box.call(box.args("run"), { aheadMs: yearMs })).status).toBe(0);
    expect(lastForgetMs()).toBeGreaterThan(Date.now() + 2 * yearMs);
  },
);
