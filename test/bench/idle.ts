/** What a run costs when nothing is due, beyond starting Node. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { Host, numberedLines } from "../support/host.ts";
import { CORDWOOD } from "../support/sandbox.ts";
import { medians, timed } from "./measure.ts";

const CONFIGS = 50;
const OLD_FILES = 5000;
export const IDLE_SETTINGS = "logs:\n  - match: /debug/*\n    archive: false\n";

/** Each measure has a host of its own, because a run whose settings have changed looks at every rotated file again. */
export function hostWithConfigs({ build = CORDWOOD, settings = "", oldFiles = 0, keepsOldState = false } = {}) {
  const box = new Host({ CORDWOOD_SETTINGS: "" }).config("weekly\nrotate 4\ncreate\ninclude @/conf.d\n");
  for (let index = 0; index < CONFIGS; index++)
    box.write(`conf.d/${index}`, `${box.path(`logs/${index}`)}/*.log {\ncompress\ndelaycompress\nmissingok\n}\n`);
  const flags = settings ? ["--settings", box.write("settings.yaml", settings)] : [];
  const run = (...more) => timed(box, process.execPath, [build, ...box.args("run", ...flags, ...more)]);
  if (oldFiles > 0) {
    for (let index = 0; index < oldFiles; index++) box.write(`old/${index}.log`, numberedLines(index, index + 1));
    box.write("conf.d/old", `${box.path("old")}/*.log {\nrotate 1\nnocreate\n}\n`);
    run("-f");
    for (const name of ["old", "conf.d/old"]) fs.rmSync(box.path(name), { recursive: true });
    // Each old file came from a log of its own, so logrotate's state file has a line for each.
    if (!keepsOldState) fs.rmSync(box.path("state"));
  }
  for (let round = 0; round < 4; round++) {
    for (let index = 0; index < CONFIGS; index++)
      box.write(`logs/${index}/app.log`, numberedLines(round * 9, round * 9 + 8));
    run("-f");
  }
  return { box, run };
}

/** A package comes with the code cache of an idle run that read a settings file. This makes the same cache. */
function warmAsPackaged(idleRun) {
  const bundles = join(dirname(CORDWOOD), "agent");
  for (const name of fs.readdirSync(bundles)) if (name.endsWith(".cache")) fs.rmSync(join(bundles, name));
  idleRun();
}

export function benchNothingDue() {
  const hosts = [
    hostWithConfigs(),
    hostWithConfigs(),
    hostWithConfigs({ settings: IDLE_SETTINGS }),
    hostWithConfigs({ oldFiles: OLD_FILES }),
    hostWithConfigs({ oldFiles: OLD_FILES, keepsOldState: true }),
  ];
  try {
    const [{ box }, plain, withSettings, ...old] = hosts;
    const commands = {
      "`rotate`, no archive": () =>
        timed(box, "env", ["CORDWOOD_ARCHIVE=", process.execPath, CORDWOOD, ...box.args("rotate")]),
      "`run`": () => plain.run(),
      "`run` with a settings file": () => withSettings.run(),
    };
    timed(box, "sleep", ["3"]);
    for (const host of hosts) host.run();
    warmAsPackaged(withSettings.run);
    const empty = box.write("empty.cjs", "");
    const bareNode = () => timed(box, process.execPath, [empty]);
    const oldRuns = old.map((host) => () => host.run());
    const [bare, aged, agedWithState, ...runs] = medians(31, bareNode, ...oldRuns, ...Object.values(commands));
    const inMs = (seconds) => `${(seconds * 1000).toFixed(0)} ms`;
    return [
      ...Object.keys(commands).map((name, at) => ({
        measure: `Nothing due over ${CONFIGS} configs, ${name}`,
        result: `+${inMs(runs[at].seconds - bare.seconds)}, +${(runs[at].peakMb - bare.peakMb).toFixed(0)} MB over bare Node's ${inMs(bare.seconds)}`,
        target: "+50 ms",
      })),
      {
        measure: "`run` after 5,000 archived files",
        result: `${(aged.seconds / runs[1].seconds).toFixed(2)} times a new host's`,
        target: "1.1",
      },
      {
        measure: "The same, with 5,000 more logs in logrotate's state file",
        result: `${(agedWithState.seconds / runs[1].seconds).toFixed(2)} times a new host's`,
        target: "",
      },
    ];
  } finally {
    for (const { box } of hosts) box.remove();
  }
}
