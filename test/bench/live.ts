/** The time of a tick, and what live lines add to the bill. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { chunkSource } from "../../core/base/fs/byte-source.ts";
import { upkeepFleet } from "../../core/monitoring/fleet/live-upkeep.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { decodeHeader } from "../../core/storage/archive/decode.ts";
import { archiveInMemory } from "../../core/storage/archive/in-memory.ts";
import { markOfProof } from "../../core/storage/archive/live-marks.ts";
import { recordCover } from "../../core/storage/catalog/live-covers.ts";
import { listLiveObjects } from "../../core/storage/live-objects/objects.ts";
import { compressPiece, encodeLiveObject } from "../../core/storage/live-objects/write.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { newKey } from "../support/encryption.ts";
import { CORDWOOD, ROOT, Sandbox } from "../support/sandbox.ts";
import { searchFor } from "../support/search.ts";
import { LOG_MB, liveCosts } from "./cost-bill.ts";
import { medians, printIfMain, timed, timedCordwood } from "./measure.ts";

const [LOGS, TICKS_A_DAY] = [10, 288];
const WEEK_LOG_MB = 10;
const compressor = new Compressor(2);

function hostWithLogs(count) {
  const box = new Sandbox();
  const conf = box.write("rotate.conf", `${box.path("logs")}/*.log {\nsize 100G\nrotate 2\ncreate\n}\n`);
  for (let at = 0; at < count; at++) box.write(`logs/${at}.log`, "a line\n");
  const common = `logrotate: ${conf}\nlogrotate_state: ${box.path("state")}\n`;
  const settings = { on: box.write("on.yaml", `${common}live: 1s\n`), off: box.write("off.yaml", common) };
  return { box, settings, run: (live) => timedCordwood(box, ["run", "--settings", settings[live]]) };
}

const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

function benchIdleTick() {
  const { box, run } = hostWithLogs(30);
  try {
    // A directory that has changed in the last two seconds is maintained by every run.
    for (let settling = 0; settling < 3; settling++) {
      run("on");
      pause(2100);
    }
    const [off, on] = medians(
      15,
      () => run("off"),
      () => run("on"),
    );
    const ms = ({ seconds }) => Math.round(seconds * 1000);
    return [
      {
        measure: "A run whose tick finds nothing new in 30 logs",
        result: `${ms(on)} ms; ${ms(off)} ms without live lines`,
        target: "20 ms more",
      },
    ];
  } finally {
    box.remove();
  }
}

/** The log is mostly a hole, which ticks read through as they would through lines. strace counts what is read. */
function benchLargeLogTick() {
  const { box, settings, run } = hostWithLogs(1);
  const [log, added] = [box.path("logs/0.log"), "a new line\n".repeat(10_000)];
  try {
    fs.truncateSync(log, 5e9);
    fs.appendFileSync(log, "\ncaught up\n");
    for (let ticks = 0; timedCordwood(box, ["search", "caught"], [0, 1]).stdout === ""; ticks++) {
      if (ticks === 10) throw new Error("the ticks did not catch up");
      run("on");
    }
    fs.appendFileSync(log, added);
    pause(1000);
    const calls = "trace=read,pread64,readv,preadv,preadv2";
    const command = [process.execPath, CORDWOOD, "run", "--settings", settings.on];
    timed(box, "strace", ["-f", "-e", calls, "-P", log, "-o", box.path("trace"), ...command]);
    const readBytes = [...box.read("trace").matchAll(/= (\d+)$/gm)].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
    if (readBytes < added.length) throw new Error(`strace saw only ${readBytes} bytes being read`);
    const measure = `Bytes that a tick reads of a 5 GB log that has gained ${added.length}`;
    return [{ measure, result: String(readBytes), target: "The new bytes" }];
  } finally {
    box.remove();
  }
}

/** Each log has an archive and three pieces. */
export function benchLiveSearch() {
  const key = newKey();
  const kinds = [
    [200, false],
    [2000, false],
    [200, true],
  ];
  return kinds.map(([count, isEncrypted]) => {
    const { box, settings, run } = hostWithLogs(count);
    try {
      if (isEncrypted) fs.appendFileSync(settings.on, `logs: [{match: "*.log", encrypt: ${key.recipient}}]\n`);
      timedCordwood(box, ["run", "--force", "--settings", settings.on]);
      for (let tick = 0; tick < 3; tick++) {
        for (let at = 0; at < count; at++) fs.appendFileSync(box.path(`logs/${at}.log`), "a line\n");
        pause(1000);
        run("on");
      }
      const args = ["search", "-c", "line", "--identity", box.write("key.txt", key.secret)];
      const [{ cpuSeconds, stdout }] = medians(3, () => timedCordwood(box, args));
      if (Number(stdout) !== 4 * count) throw new Error(`the search found ${stdout.trim()} lines`);
      const measure = `A search of ${count} ${isEncrypted ? "encrypted " : ""}logs, each with an archive and three pieces`;
      return { measure, result: `${cpuSeconds.toFixed(1)} s of processor`, target: "Linear" };
    } finally {
      box.remove();
    }
  });
}

export const benchLive = () => [...benchIdleTick(), ...benchLargeLogTick()];

function counting(store, used, prefix = "") {
  const kinds = { put: "writes", list: "writes", get: "reads", head: "reads" };
  return new Proxy(store, {
    get: (_, name) => {
      if (typeof store[name] !== "function") return store[name];
      return (...args) => {
        if (kinds[name] && args[0].startsWith(prefix)) used[kinds[name]]++;
        if (name === "put") used.bytes += args[1].length;
        return store[name](...args);
      };
    },
  });
}

/** Ten logs that grow to `megabytes` each. */
function sampleLogs(megabytes) {
  const make = (kind) =>
    execFileSync(process.execPath, [join(ROOT, "test/tools/make-log.cjs"), kind, String(megabytes)], {
      maxBuffer: Infinity,
    });
  const samples = [make("access"), make("json")];
  return Array.from({ length: LOGS }, (_, at) => ({
    text: samples[at % 2],
    generation: String(at).repeat(16),
    offset: 0,
    line: 0,
  }));
}

const markAt = (line) => markOfProof(`${line}:`);

/** Ships each log up to `share` of its length, and gives the size of the live object. */
async function shipTick(store, logs, share) {
  const [pieces, nowMs] = [[], Date.now()];
  for (const log of logs) {
    const { text, generation, offset, line: fromLine } = log;
    const end = text.lastIndexOf("\n", Math.floor(text.length * share)) + 1;
    const origin = { generation, fromLine, stream: generation, source: generation, timeZone: "UTC" };
    const times = { writtenMs: nowMs, sentMs: nowMs, fromMs: nowMs };
    const made = await compressPiece(compressor, { ...origin, ...times }, chunkSource([text.subarray(offset, end)]));
    pieces.push({ ...made, piece: { ...made.piece, marks: `${markAt(fromLine)} ${markAt(made.piece.toLine)}` } });
    Object.assign(log, { offset: end, line: made.piece.toLine });
  }
  const { key, body } = encodeLiveObject({ host: "web1", sentMs: nowMs, pieces, abandoned: [] });
  await store.put(key, body);
  return body.length;
}

/** A week of ticks with no rotation. The last upkeep was twelve ticks ago, which is the worst moment to search. */
export async function benchLiveWeek() {
  const box = new Sandbox();
  const [store, logs, ticks] = [new DirectoryStore(box.path("archive")), sampleLogs(WEEK_LOG_MB), 7 * TICKS_A_DAY];
  const liveRequests = async (filter) => {
    const used = { writes: 0, reads: 0 };
    const onUnread = ({ key, problem }) => {
      throw new Error(`${key} ${problem}`);
    };
    const lines = searchFor(counting(store, used, "live/"), filter, ["absent"], { onUnread });
    await Array.fromAsync(lines);
    return used.writes + used.reads;
  };
  try {
    for (let tick = 0; tick < ticks; tick++) {
      if (tick % 12 === 0) await upkeepFleet(store);
      await shipTick(store, logs, (tick + 1) / ticks);
    }
    const [all, earlier] = [await liveRequests({}), await liveRequests({ untilMs: 0 })];
    return [
      {
        measure: `Requests for one host's live lines after a week: ${LOGS} logs of ${WEEK_LOG_MB} MB`,
        result: `${all}; ${earlier} for an earlier time`,
        target: "40; next to none",
      },
    ];
  } finally {
    box.remove();
  }
}

/** A day of the fleet in docs/reference/cost.md: ten logs, a tick every five minutes, upkeep every hour, and one rotation. */
export async function benchLiveCost() {
  const box = new Sandbox();
  const [store, logs] = [new DirectoryStore(box.path("archive")), sampleLogs(LOG_MB)];
  const upkeep = { writes: 0, reads: 0, bytes: 0, cpuSeconds: 0 };
  const day = { ticks: TICKS_A_DAY, upkeep, covers: LOGS, writtenBytes: 0, meanLiveBytes: 0 };
  const runUpkeep = async () => {
    const before = process.cpuUsage();
    await upkeepFleet(counting(store, upkeep));
    const { user, system } = process.cpuUsage(before);
    upkeep.cpuSeconds += (user + system) / 1e6;
    for (const { sizeBytes } of await listLiveObjects(store)) day.meanLiveBytes += sizeBytes / 24;
  };
  try {
    for (let tick = 1; tick <= TICKS_A_DAY; tick++) {
      day.writtenBytes += await shipTick(store, logs, tick / TICKS_A_DAY);
      if (tick % 12 === 6) await runUpkeep();
    }
    // Upkeep reads only the header of an archive, so one line stands for its content.
    for (const { generation, line } of logs) {
      const live = { generation, fromLine: 0, toLine: line, atLine: 0, marks: markAt(line) };
      const log = { host: "web1", stream: generation, source: generation, timeZone: "UTC", repeat: 0 };
      const provenance = { ...log, lastWrite: new Date().toISOString(), live };
      const blocks = compressor.blocks(chunkSource([Buffer.from("a line\n")]));
      const { key, body } = await archiveInMemory(provenance, blocks, { id: generation, sequence: 1 });
      await store.put(key, body);
      await recordCover(store, key, decodeHeader(body));
    }
    await runUpkeep();
    if (fs.readdirSync(box.path("archive/live")).length > 0) throw new Error("covered live objects were left");
  } finally {
    box.remove();
  }
  const costs = Object.entries(liveCosts({ ...day, writtenBytes: day.writtenBytes + upkeep.bytes }));
  const dollars = (amount) => `$${amount.toFixed(3)}`;
  return [
    {
      measure: "A day's upkeep",
      result: `${upkeep.writes} writes and lists, ${upkeep.reads} reads, ${upkeep.cpuSeconds.toFixed(0)} s of processor`,
      target: "",
    },
    ...costs.map(([measure, amount]) => ({ measure, result: dollars(amount), target: "" })),
    {
      measure: "Live lines, for a host and month",
      result: dollars(costs.reduce((sum, [, each]) => sum + each, 0)),
      target: "$0.25",
    },
  ];
}

await printIfMain(import.meta, benchLive);
