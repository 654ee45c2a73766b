import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { auditFiles, auditLines, EACH_LINE_ONCE, host } from "../../support/host.ts";
import { start } from "../../support/sandbox.ts";
import { sized } from "../../support/scale.ts";
import { SERVER_ENV, SERVERS } from "./servers.ts";

const ROTATIONS = sized(5, 20);
const [LINES_AT_ONCE, PAUSE_MS] = [16, 5];
const PATIENCE = { timeout: 30_000, interval: 10 };

/** `stop` gives the program's output. */
function background(program, args, options) {
  const { child, done } = start(program, args, options);
  const stop = () => {
    child.kill();
    return done;
  };
  onTestFinished(stop);
  return { child, stop };
}

async function startServer(box, { command, config }) {
  const inBox = (text) => text.replaceAll("@/", `${box.dir}/`);
  box.write("server.conf", `${inBox(config)}\n`);
  const [program, ...args] = command.map(inBox);
  const server = background(program, args, { env: SERVER_ENV });
  const isUp = () => ["socket", "server.pid"].every((name) => fs.existsSync(box.path(name)));
  await expect.poll(() => isUp() || server.child.exitCode !== null, PATIENCE).toBe(true);
  if (!isUp()) throw new Error(`${program} did not start: ${(await server.stop()).stderr}`);
  return server;
}

function startLoad(client) {
  const load = { sent: 0, isOn: true };
  const sending = (async () => {
    for (; load.isOn; await sleep(PAUSE_MS)) {
      load.sent += LINES_AT_ONCE;
      await client.send(load.sent - LINES_AT_ONCE + 1, load.sent);
    }
    client.close();
  })();
  load.stop = () => {
    load.isOn = false;
    return sending;
  };
  onTestFinished(load.stop);
  return load;
}

/** `shows` waits for the line with some number, or a later one. */
function follow(path) {
  const tail = background("tail", ["-n", "+1", "-F", path]);
  let highest = 0;
  tail.child.stdout.on("data", (chunk) => {
    for (const [, number] of String(chunk).matchAll(/line (\d+) /g)) highest = Math.max(highest, number);
  });
  return { ...tail, shows: (number) => expect.poll(() => highest, PATIENCE).toBeGreaterThanOrEqual(number) };
}

test.each(Object.keys(SERVERS))(`%s under load has each line archived once in ${ROTATIONS} rotations`, async (name) => {
  const { signal, client } = SERVERS[name];
  const box = host().block(`rotate 3; compress; create; postrotate; kill -${signal} $(cat @/server.pid); endscript`);
  box.append("");
  const server = await startServer(box, SERVERS[name]);
  const [tail, load] = [follow(box.log), startLoad(client(box.path("socket")))];
  for (let rotation = 0; rotation < ROTATIONS; rotation++) {
    await tail.shows(load.sent + 1);
    expect(await box.rotate("-f")).toMatchObject({ status: 0, stderr: "" });
  }
  await tail.shows(load.sent + 1);
  await load.stop();
  await tail.shows(load.sent);
  await server.stop();
  // tail moves to the new log once that exists, so it may miss what the old one still gets. It repeats nothing.
  expect(auditLines((await tail.stop()).stdout, load.sent).repeated).toEqual([]);

  await box.block("rotate 3; compress").ok(...box.args("run", "-f"));
  expect(box.keys()).toHaveLength(ROTATIONS + 1);
  expect(auditFiles(box.archived().map(String), load.sent)).toEqual(EACH_LINE_ONCE);
});
