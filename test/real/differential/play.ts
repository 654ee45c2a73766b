/** Plays a generated case with one of the two programs, and says what the world looks like after each step. */

import fs from "node:fs";
import { gunzipSync } from "node:zlib";
import { FAKE_CLOCK, removeStaleClocks } from "../../support/faketime.ts";
import { CORDWOOD, execute, filesUnder, Sandbox } from "../../support/sandbox.ts";

const PROGRAMS = {
  logrotate: () => ["/usr/sbin/logrotate"],
  // Every other case seals as well, which must change nothing that logrotate's users can see.
  cordwood: (seed) => [process.execPath, CORDWOOD, "rotate", ...(seed % 2 ? ["--archive", "unused"] : [])],
};

const localTime = (seconds, timeZone) => new Date(seconds * 1000).toLocaleString("sv", { timeZone });

function setUp(box, { configs, blocks, timeZone }) {
  const withDir = (text) => text.replaceAll("@/", `${box.dir}/`);
  for (const [name, text] of configs) box.write(name, withDir(text));
  fs.chmodSync(box.write("trace", ""), 0o666);
  const helpers = {
    mailer: 'echo "mail $1 [$2] [$3] $(cksum)" >> @/trace',
    compressor: 'echo "compress $* [$LOGROTATE_COMPRESSED_FILENAME] as $(id -u)" >> @/trace; exec gzip "$@"',
  };
  for (const [name, line] of Object.entries(helpers))
    fs.chmodSync(box.write(name, withDir(`#!/bin/sh\n${line}\n`)), 0o755);
  for (const { path, owner, mode } of blocks.flatMap((block) => block.folders)) {
    fs.mkdirSync(box.path(path));
    fs.chownSync(box.path(path), ...owner);
    fs.chmodSync(box.path(path), mode);
  }
  const lines = blocks
    .flatMap((block) => block.state)
    .map(
      ([path, atS]) =>
        `"@/${path}" ${localTime(atS, timeZone)
          .replace(" ", "-")
          .replace(/([-:])0/g, "$1")}\n`,
    );
  fs.chmodSync(box.write("state", withDir(`logrotate state -- version 2\n${lines.join("")}`)), 0o640);
}

function write(box, { path, text, owner, mode, atS, link }) {
  const full = box.path(path);
  if (link === "symbolic") return fs.symlinkSync(box.write(`linked/${path}`, text), full);
  const isNew = !fs.existsSync(full);
  fs.appendFileSync(full, text);
  fs.utimesSync(full, atS, atS);
  if (!isNew) return;
  fs.chownSync(full, ...owner);
  fs.chmodSync(full, mode);
  if (link === "hard") fs.linkSync(full, `${box.write(`linked/${path}`, "")}.link`);
}

function describeFile(path, nowS) {
  const stats = fs.lstatSync(path);
  if (!stats.isFile())
    return stats.isDirectory() ? `folder ${stats.mode.toString(8)} ${stats.uid}:${stats.gid}` : "link";
  const bytes = fs.readFileSync(path);
  const content = bytes[0] === 0x1f ? `gzip of ${gunzipSync(bytes)}` : bytes.toString("latin1");
  // The kernel's clock is not faked, so what the run itself wrote gets the step's time.
  if (stats.mtimeMs < Date.now() + 1000) fs.utimesSync(path, nowS - 30, nowS - 30);
  return `${stats.mode.toString(8)} ${stats.uid}:${stats.gid} ${content.length} ${JSON.stringify(content.slice(0, 70))}${content.slice(-30)}`;
}

function observe(box, nowS) {
  const paths = fs.readdirSync(box.dir, { recursive: true }).filter((path) => /^(logs|linked)/.test(path));
  const withoutDir = (text) => text.replaceAll(box.dir, "@");
  return {
    files: Object.fromEntries(paths.sort().map((path) => [path, describeFile(box.path(path), nowS)])),
    // Later releases than Debian's pass the pattern without the white space before its brace.
    calls: withoutDir(box.read("trace")).replace(/\s+\]/g, "]").split("\n"),
    state: withoutDir(box.read("state")).replace(/:\d+$/gm, "").split("\n").sort(),
    others: filesUnder(box.dir).filter((name) => !/^(logs|linked|data|conf)/.test(name)),
  };
}

async function play(scenario, program) {
  const box = new Sandbox({ CORDWOOD_ARCHIVE: "" });
  try {
    setUp(box, scenario);
    const [command, ...args] = PROGRAMS[program](scenario.seed);
    const seen = [];
    for (const { nowS, writes, isForced } of scenario.steps) {
      for (const each of writes) write(box, each);
      const clock = {
        ...FAKE_CLOCK,
        FAKETIME: `+${nowS - Math.floor(Date.now() / 1000)}`,
      };
      const flags = [
        ...(isForced ? ["-f"] : []),
        "-s",
        box.path("state"),
        "-m",
        box.path("mailer"),
        box.path("main.conf"),
      ];
      const { status, stderr } = await execute(command, [...args, ...flags], {
        cwd: box.dir,
        env: { ...box.env, ...clock, TZ: scenario.timeZone },
      });
      seen.push({ world: { status, ...observe(box, nowS) }, stderr: stderr.replaceAll(box.dir, "@") });
    }
    return seen;
  } finally {
    box.remove();
  }
}

/**
 * Debian's release shifts the old files of a block that it then does not rotate, and applies maxage before it finds a
 * dated name taken. From there the two part ways.
 */
function hasDestroyedFiles(scenario, stderr) {
  const failures = stderr.split("\n").filter((line) => /^error: (stat of|skipping|destination)/.test(line));
  const destroys = (block, line) => block.isShared || (line.includes("destination") && /^maxage/m.test(block.text));
  return scenario.blocks.some((block, index) =>
    failures.some((line) => line.includes(`@/logs${index}/`) && destroys(block, line)),
  );
}

/** What both programs did at each step. After an intended difference, only that step's exit status counts. */
export async function playBoth(scenario) {
  removeStaleClocks();
  const [theirs, ours] = await Promise.all([play(scenario, "logrotate"), play(scenario, "cordwood")]);
  const last = theirs.findIndex(({ stderr }) => hasDestroyedFiles(scenario, stderr));
  const comparable = (steps) =>
    steps
      .slice(0, last < 0 ? undefined : last + 1)
      .map((step, index) => (index === last ? { ...step, world: { status: step.world.status } } : step));
  return { theirs: comparable(theirs), ours: comparable(ours) };
}
