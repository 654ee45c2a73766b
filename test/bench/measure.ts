/** What the benchmarks share. */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { CORDWOOD, filesUnder, ROOT, Sandbox } from "../support/sandbox.ts";

/** Runs a program under GNU time. Gives its wall and processor seconds, its peak memory and its output. */
export function timed(box, program, args, statuses = [0]) {
  const report = box.path("time.txt");
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync("/usr/bin/time", ["-qo", report, "-f", "%U %S %M", program, ...args], {
    env: { ...process.env, LC_ALL: "C", ...box.env },
    encoding: "utf8",
  });
  const seconds = (performance.now() - started) / 1000;
  if (!statuses.includes(status)) throw new Error(`${program} ${args.join(" ")} gave ${status}: ${stderr}`);
  const [user, system, peakKib] = fs.readFileSync(report, "utf8").split(" ").map(Number);
  return { seconds, cpuSeconds: user + system, peakMb: (peakKib * 1024) / 1e6, stdout, stderr };
}

export const timedCordwood = (box, args, statuses) => timed(box, process.execPath, [CORDWOOD, ...args], statuses);

/** The median run of each measure. They take turns, so that a machine whose speed drifts favours none. */
export function medians(runs, ...measures) {
  const rounds = Array.from({ length: runs }, () => measures.map((measure) => measure()));
  return measures.map((_, at) => rounds.map((round) => round[at]).sort((a, b) => a.seconds - b.seconds)[runs >> 1]);
}

export const median = (runs, measure) => medians(runs, measure)[0];

export const pathsIn = (box, folder) =>
  filesUnder(box.path("archive", folder)).map((name) => box.path("archive", folder, name));
export const bytesIn = (box, folder) => pathsIn(box, folder).reduce((sum, path) => sum + fs.statSync(path).size, 0);
export const percent = (part, whole) => `${((100 * part) / whole).toFixed(2)}%`;

export function makeLog(kind, megabytes) {
  const args = [join(ROOT, "test/tools/make-log.cjs"), kind, String(megabytes)];
  return (fd) => spawnSync(process.execPath, args, { stdio: ["ignore", fd, "inherit"] });
}

/** Imports the log that `write` puts in a descriptor, and measures with it. The log is at `box.path("log")`. */
export async function withArchive(write, measure) {
  const box = new Sandbox({ CORDWOOD_SETTINGS: "" });
  try {
    const fd = fs.openSync(box.path("log"), "w");
    write(fd);
    fs.closeSync(fd);
    await box.ok("import", "--stream", "bench", box.path("log"));
    return await measure(box);
  } finally {
    box.remove();
  }
}

/** The arguments that index every archive again. Making columns takes far longer, and `query` measures that. */
export function reindexArguments(box) {
  box.write("no-columns.yaml", "columns: false\n");
  return ["maintain", "--rebuild", "--settings", box.path("no-columns.yaml")];
}

/** Lets a benchmark be run alone: `node test/bench/search.ts`. */
export async function printIfMain(meta, benchmark) {
  if (meta.main)
    for (const { measure, result, target } of await benchmark()) console.log(`| ${measure} | ${result} | ${target} |`);
}
