/** The agent's usual work on this build and on the one that BENCH_AGAINST names, in turns. Needs `test/tools/ceph-s3 up`. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { openCephBucket } from "../support/ceph.ts";
import { Host, numberedLines } from "../support/host.ts";
import { CORDWOOD } from "../support/sandbox.ts";
import { hostWithConfigs, IDLE_SETTINGS } from "./idle.ts";
import { medians, timed } from "./measure.ts";
import { rotation, writeSample } from "./rotate.ts";

const commandOf = (build, box, args) => timed(box, process.execPath, [build, ...args]);

function removeCaches(build) {
  const bundles = join(dirname(build), "agent");
  for (const name of fs.readdirSync(bundles)) if (name.endsWith(".cache")) fs.rmSync(join(bundles, name));
}

/** `prepare` gives a build's host and its measure. The first call of a measure writes the build's code cache. */
function compare(measure, runs, builds, prepare) {
  const prepared = builds.map(prepare);
  try {
    for (const [at, { run }] of prepared.entries()) {
      removeCaches(builds[at]);
      run();
    }
    const [now, then] = medians(runs, ...prepared.map(({ run }) => run));
    const figures = ({ seconds, peakMb }) => `${seconds.toFixed(3)} s, ${peakMb.toFixed(0)} MB`;
    const result = `${figures(now)}, against ${figures(then)}: ${(now.seconds / then.seconds).toFixed(2)} times`;
    return { measure, result, target: "1" };
  } finally {
    for (const { box } of prepared) box.remove();
  }
}

const idle = (options) => (build) => {
  const host = hostWithConfigs({ ...options, build });
  timed(host.box, "sleep", ["3"]);
  host.run();
  return host;
};

function writeSmallLogs(box, count) {
  for (let index = 0; index < count; index++) box.write(`logs/${index}.log`, numberedLines(index, index + 5000));
}

const rotating = (command, layOutOf) => (build) => {
  const box = new Host({ CORDWOOD_SETTINGS: "" }).config("@/logs/*.log {\nrotate 1\ncompress\n}");
  return { box, run: rotation(box, () => commandOf(build, box, box.args(command, "-f")), layOutOf(box)) };
};

/** Each run ships to a prefix of its own. */
const shipping = (bucket) => (build) => {
  const box = new Host({ ...bucket.env, CORDWOOD_SETTINGS: "" }).config("@/logs/*.log {\n}");
  const seal = rotation(
    box,
    () => commandOf(build, box, box.args("rotate", "-f")),
    () => writeSmallLogs(box, 200),
  );
  const run = () => {
    box.env.CORDWOOD_ARCHIVE = `s3://${bucket.name}/${crypto.randomUUID()}`;
    seal();
    return commandOf(build, box, ["ship"]);
  };
  return { box, run };
};

export async function benchAgentAgainst() {
  if (!process.env.BENCH_AGAINST) return [];
  const builds = [CORDWOOD, process.env.BENCH_AGAINST];
  const largeLog = (box) => writeSample(box, "json", 256);
  const bucket = await openCephBucket();
  try {
    return [
      compare("`run` with nothing due", 61, builds, idle({})),
      compare("The same, with a settings file", 61, builds, idle({ settings: IDLE_SETTINGS })),
      compare("`rotate` of 256 MB", 5, builds, rotating("rotate", largeLog)),
      compare("`run` of 256 MB on a directory, which also indexes", 3, builds, rotating("run", largeLog)),
      compare(
        "`rotate` of 500 logs of 100 KB",
        5,
        builds,
        rotating("rotate", (box) => () => writeSmallLogs(box, 500)),
      ),
      compare("`ship` of 200 archives to Ceph", 7, builds, shipping(bucket)),
    ];
  } finally {
    await bucket.remove();
  }
}
