/** What the kubelet does to the logs of pods. It keeps no state but the files, so it follows a rollback or a clone. */
import fs from "node:fs";
import { gzipSync } from "node:zlib";
import { linesIn } from "../oracle/survey.ts";
import { PRIVACIES } from "../settings.ts";
import { KILLS } from "./running.ts";

const namesIn = (folder) => fs.readdirSync(folder).sort();

/** The folder of a pod's container. A pod is started if there is none, and now and then beside the others. */
function someContainer(world, random) {
  const pods = namesIn(world.path("host/pods"));
  const isNew = pods.length === 0 || random.chance(0.15);
  const pod = isNew ? `shop_web-${world.lines.all.length}_uid${world.lines.all.length}` : random.pick(pods);
  const folder = world.path("host/pods", pod, "app");
  fs.mkdirSync(folder, { recursive: true });
  return folder;
}

const restartsIn = (folder) => Math.max(0, ...namesIn(folder).map((name) => Number.parseInt(name, 10)));

/** The runtime splits some lines in the middle of their address, where redaction must not miss it. */
function writeToPod(world, random, folder = someContainer(world, random), restarts = restartsIn(folder)) {
  const writtenMs = world.clock.trueMs - 20;
  const lines = world.lines.add(random.pick([1, 3, 14, 70]), { log: "pod", writtenMs, isDated: true });
  const piece = (tag, text) => `${new Date(writtenMs).toISOString()} stdout ${tag} ${text}\n`;
  const piecesOf = ({ text }) => {
    const cut = text.indexOf("mple.org");
    return random.chance(0.2) ? piece("P", text.slice(0, cut)) + piece("F", text.slice(cut)) : piece("F", text);
  };
  fs.appendFileSync(`${folder}/${restarts}.log`, lines.map(piecesOf).join(""));
}

/** Keeps three files: the log, its last rotation, and the one before that, compressed. */
function rotatePod(world, random, folder) {
  writeToPod(world, random, folder);
  world.clock.advance(10_000);
  const log = `${folder}/${restartsIn(folder)}.log`;
  const rotated = namesIn(folder)
    .map((name) => `${folder}/${name}`)
    .filter((path) => path.startsWith(`${log}.`));
  for (const path of rotated.slice(0, -1)) {
    const { copies } = world.look().pods.find(({ name }) => world.path("host/pods", name) === path);
    const known = new Set(linesIn([...world.seen.store, ...world.seen.data, ...world.seen.podCopies]));
    // A container that no run has seen leaves no trace.
    if (world.host.followedPods.includes(folder) && copies.some(({ line }) => !line.wasCopied && !known.has(line)))
      world.host.owesGap = true;
    world.mayHaveGap = true;
    fs.rmSync(path);
  }
  for (const path of rotated.slice(-1)) {
    fs.writeFileSync(`${path}.gz`, gzipSync(fs.readFileSync(path)));
    fs.rmSync(path);
  }
  const time = new Date(world.clock.trueMs).toISOString().replace(/[-:]|\..*/g, "");
  fs.renameSync(log, `${log}.${time.replace("T", "-")}`);
  fs.writeFileSync(log, "");
}

export const CONTAINERS = {
  "write in a pod": [3, writeToPod],
  "write in a pod and run": [
    4,
    (world, random) => {
      writeToPod(world, random);
      return world.run();
    },
  ],
  "write in a pod and be killed": [
    3,
    (world, random) => {
      writeToPod(world, random);
      return KILLS["be killed"][1](world, random);
    },
  ],
  "let the kubelet rotate": [
    4,
    (world, random) => {
      const folder = someContainer(world, random);
      for (let left = random.pick([1, 1, 2, 4]); left > 0; left--) rotatePod(world, random, folder);
    },
  ],
  "restart a container": [
    1,
    (world, random) => {
      const folder = someContainer(world, random);
      writeToPod(world, random, folder);
      writeToPod(world, random, folder, restartsIn(folder) + 1);
    },
  ],
  "delete a pod": [
    2,
    (world, random) => {
      const pod = random.pick(namesIn(world.path("host/pods")));
      if (!pod) return;
      fs.rmSync(world.path("host/pods", pod), { recursive: true });
      world.mayHaveGap = true;
      world.events.add("a pod was deleted");
    },
  ],
  "change the pods' protection": [
    1,
    (world, random) => {
      world.setUp.rules.pod = random.pick(PRIVACIES);
      world.configure();
    },
  ],
};
