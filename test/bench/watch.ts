/** `watch` over 1,000 rotations, each by a run of its own, and then idle. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { CORDWOOD, Sandbox } from "../support/sandbox.ts";

const ROTATIONS = 1000;
const IDLE_S = 30;

const residentMb = (pid) => Number(/VmRSS:\s*(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1000;
const cpuMs = (pid) => Number(fs.readFileSync(`/proc/${pid}/schedstat`, "utf8").split(" ")[0]) / 1e6;

async function watching(flags, work) {
  const box = new Sandbox();
  box.settings("writers: { quiet_period: 0 }\nlogs: { match: app.log, archive: false }");
  const log = box.write("app.log", "");
  box.write("app.conf", `${log} {\nsize 1k\nrotate 1\ncreate\n}\n`);
  const options = { cwd: box.dir, env: { ...process.env, ...box.env }, stdio: "inherit" };
  const child = spawn(process.execPath, [CORDWOOD, "watch", "-s", "state", ...flags, "app.conf"], options);
  try {
    return await work(child.pid, log);
  } finally {
    child.kill();
    await once(child, "exit");
    box.remove();
  }
}

async function memoryByRotation(pid, log) {
  const samples = [];
  for (let count = 1; count <= ROTATIONS; count++) {
    fs.appendFileSync(log, "a line\n".repeat(200));
    while (fs.statSync(log, { throwIfNoEntry: false })?.size !== 0) await sleep(5);
    if ([100, 500, ROTATIONS].includes(count)) samples.push(`${residentMb(pid).toFixed(0)} MB at ${count}`);
  }
  return samples.join(", ");
}

async function idleShare(pid) {
  await sleep(3000);
  const before = cpuMs(pid);
  await sleep(IDLE_S * 1000);
  return `${((cpuMs(pid) - before) / IDLE_S / 10).toFixed(2)}% of a core`;
}

export async function benchWatch() {
  return [
    {
      measure: "`watch` over 1,000 rotations",
      result: await watching(["--poll", "10ms"], memoryByRotation),
      target: "flat",
    },
    { measure: "`watch` between runs", result: await watching([], idleShare), target: "near 0%" },
  ];
}
