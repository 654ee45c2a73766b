/** Root must neither change nor copy what a link in a user's folder leads to. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { host } from "../../support/host.ts";
import { giveTo, makeVault, WWW } from "./accounts.ts";

const MODES = ["create 666 www-data www-data; compress; shred", "copytruncate; compress", "renamecopy; create"];

/** `logs/` and all that `setUp` puts in it are the user's. */
function userHost(directives, setUp = () => undefined) {
  const box = host().block(`rotate 2; ${directives}`);
  box.append("own line\n");
  setUp(box);
  giveTo(WWW, box.path("logs"));
  return box;
}

/** The content of each file with one name that is in the sandbox and outside the vault. */
function copies(box) {
  const found = execFileSync("find", [box.dir, "-type", "f", "-links", "1", "-not", "-path", "*/vault/*"]);
  const read = (path) => (path.endsWith(".gz") ? gunzipSync(fs.readFileSync(path)) : fs.readFileSync(path));
  return String(found).trim().split("\n").map(read).map(String);
}

async function rotateBesideVault(box, plant = () => undefined) {
  const describeVault = makeVault(box);
  plant();
  const before = describeVault();
  const result = await box.rotate("-f", "-v");
  expect(describeVault()).toEqual(before);
  expect(copies(box).filter((text) => text.includes("secret app") || text.includes("secret secret"))).toEqual([]);
  expect(result.stderr).not.toMatch(/^\s+at /m);
  return result;
}

describe.each([
  ["symbolic", fs.symlinkSync, "ln -s", "is symbolic link"],
  ["hard", fs.linkSync, "ln", "hard links"],
])("a %s link", (_, link, ln, refusal) => {
  test.each(MODES)("as the log is skipped (%s)", async (mode) => {
    const box = userHost(mode, ({ log }) => fs.rmSync(log));
    const result = await rotateBesideVault(box, () => link(box.path("vault/secret"), box.log));
    expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining(refusal) });
    expect(fs.readdirSync(box.path("logs"))).toEqual(["app.log"]);
  });

  test.each([
    ["app.log.1", "compress; delaycompress; shred"],
    ["app.log.2", "shred"],
    ["app.log.1.gz", "compress"],
    ["app.log.tmp", "renamecopy; create"],
    [".app.log.cordwood-incoming", "copytruncate"],
    [".app.log.cordwood-part-copy", "copytruncate"],
  ])("named %s is not followed (%s)", async (name, mode) => {
    const box = userHost(mode);
    await rotateBesideVault(box, () => link(box.path("vault/secret"), box.path("logs", name)));
    expect(copies(box)).toContain("own line\n");
  });

  test.each(MODES)("that prerotate puts in the log's place is refused (%s)", async (mode) => {
    const box = userHost(`${mode}; prerotate; ${ln} -f @/vault/secret $1; endscript`);
    expect(await rotateBesideVault(box)).toMatchObject({ status: 1, stderr: expect.stringContaining(refusal) });
  });

  test.each(MODES)("that postrotate puts in the rotated file's place is not followed (%s)", async (mode) => {
    const swap = `for name in $1 $1.tmp $2\ndo ${ln} -f @/vault/secret $name\ndone && touch @/swapped`;
    const box = userHost(`${mode}; postrotate; ${swap}; endscript`);
    await rotateBesideVault(box);
    expect(fs.existsSync(box.path("swapped"))).toBe(true);
  });
});

describe.each(["prerotate", "postrotate"])("a folder that %s replaces by a link is not entered", (script) => {
  const cases = ["logs", "logs/old"].flatMap((folder) => MODES.map((mode) => [folder, mode]));
  test.each(cases)("%s (%s)", async (folder, mode) => {
    const swap = `${script}; mv @/${folder} @/moved && ln -s @/vault @/${folder}; endscript`;
    const oldDir = folder === "logs" ? "noolddir" : "olddir old";
    const box = userHost(`${mode}; ${oldDir}; ${swap}`, (made) => fs.mkdirSync(made.path("logs/old")));
    const result = await rotateBesideVault(box);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("was replaced during the run") });
    expect(copies(box)).toContain("own line\n");
  });
});

describe("a link to a folder of root's that is there before the run", () => {
  const linked = (box) => fs.symlinkSync("../vault", box.path("logs/linked"));

  test.each([
    ["logs/linked/app.log", "create"],
    ["logs/app.log", "olddir linked"],
    ["logs/app.log", "olddir linked/new\ncreateolddir 777 www-data www-data"],
  ])("is refused when it is a user's (%s, %j)", async (log, directives) => {
    const box = userHost("", linked).config(`@/${log} {\nrotate 2\n${directives}\n}`);
    const result = await rotateBesideVault(box);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(`is a symbolic link of uid ${WWW}`) });
  });

  test("is followed when it is root's, as is a user's link to the user's own folder", async () => {
    const box = userHost("", (made) => fs.symlinkSync(".", made.path("logs/same")));
    fs.mkdirSync(box.path("vault"));
    linked(box);
    await box.config("@/logs/same/app.log {\nrotate 1\nolddir @/logs/linked\n}").ok(...box.args("rotate", "-f"));
    expect(box.read("vault/app.log.1")).toBe("own line\n");
  });
});
