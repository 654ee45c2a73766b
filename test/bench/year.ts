/** Searches a year of a fleet for one id. docs/reference/performance.md describes the stores. */
import "../support/setup.ts";
import fs from "node:fs";
import { join } from "node:path";
import { GB } from "../../core/upkeep/retention/prices.ts";
import { S3Server } from "../support/s3-server.ts";
import { CORDWOOD, execute, filesUnder, Sandbox } from "../support/sandbox.ts";
import { median, printIfMain, timed, timedCordwood } from "./measure.ts";
import { archivesIn, fillBucketWithYear, idIn, yearDirectory } from "./year-store.ts";

const LATENCY_MS = 20;
const ABSENT_ID = "0badf00d-1234-4321-abcd-00c0ffee0042";
const SMALL_FLEET = { streams: 5, hosts: 10, logsOnHost: 5, logBytes: 2000 };
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;

/** The dearest case at us-east-1 list prices: every object that is read is in GLACIER_IR. */
const priceOf = (lists, reads, bytes) => lists * 5e-6 + reads * 1e-5 + (bytes / GB) * 0.03;

/** Runs the command under GNU time without blocking, because the server is in this process. */
async function measure(server, box, args) {
  server.requests.length = 0;
  const report = box.path("time.txt");
  const started = performance.now();
  const { stdout, stderr, status } = await execute(
    "/usr/bin/time",
    ["-qo", report, "-f", "%U %S %M", process.execPath, CORDWOOD, ...args],
    {
      env: { ...process.env, ...box.env },
    },
  );
  const seconds = (performance.now() - started) / 1000;
  const [user, system, peakKib] = fs.readFileSync(report, "utf8").split(" ").map(Number);
  const bytes = server.requests.reduce((sum, { bytesSent = 0 }) => sum + bytesSent, 0);
  const lists = server.requests.filter(({ operation }) => operation === "ListObjectsV2").length;
  const text =
    `${server.requests.length} requests (${lists} listings), ${seconds.toFixed(2)} s ` +
    `(${(user + system).toFixed(2)} s of processor), ${megabytes(bytes)} read, ${megabytes(peakKib * 1024)} of memory, ` +
    `at most $${priceOf(lists, server.requests.length - lists, bytes).toFixed(4)}`;
  return { text, lines: stdout.split("\n").length - 1, stderr, status };
}

/** The other commands that look at every archive. `restore` prints no row, because no archive is frozen. */
async function otherCommandRows(server, box, fleet, name) {
  const commands = [
    ["ls", ["ls", "--json"], archivesIn(fleet)],
    ["retention plan", ["retention", "plan", "--json"], archivesIn(fleet)],
    ["restore of one id", ["restore", idIn(fleet), "--dry-run", "--json"], 0],
  ];
  const rows = [];
  for (const [command, args, expectedLines] of commands) {
    const { lines, text, stderr, status } = await measure(server, box, args);
    if (status !== 0 || lines !== expectedLines) throw new Error(`${command} gave ${lines} rows: ${stderr}`);
    rows.push({ measure: `${command}, ${name}`, result: text, target: "" });
  }
  return rows;
}

async function bucketRows(fleet, target) {
  const server = await new S3Server().start();
  const box = new Sandbox({ ...server.env, CORDWOOD_SETTINGS: "" });
  const name = `${archivesIn(fleet)} archives in ${fleet.streams} streams`;
  try {
    await fillBucketWithYear(server.bucket, fleet);
    // The server sorts its keys on the first listing, which is no part of the command's time.
    server.bucket.keys();
    server.intercept = () => ({ delayMs: LATENCY_MS });
    const present = await measure(server, box, ["search", idIn(fleet)]);
    if (present.lines !== 1) throw new Error(`the search found ${present.lines} lines: ${present.stderr}`);
    const absent = await measure(server, box, ["search", ABSENT_ID, "--stats"]);
    const common = await measure(server, box, ["search", "completed", "--limit", "10"]);
    return [
      { measure: `One id, ${name}`, result: present.text, target },
      {
        measure: `An absent id, ${name}`,
        result: `${absent.text}, ${JSON.parse(absent.stderr).candidates} named falsely`,
        target: `${target}, 2 named falsely`,
      },
      { measure: `A common word with --limit 10, ${name}`, result: common.text, target: "at once" },
      ...(fleet === SMALL_FLEET ? await otherCommandRows(server, box, fleet, name) : []),
    ];
  } finally {
    box.remove();
    await server.stop();
  }
}

/** A chart of the year from columns, with all archives but the last month's frozen. */
async function chartRows(logBytes) {
  const fleet = { ...SMALL_FLEET, logBytes, hasColumns: true };
  const server = await new S3Server().start();
  const box = new Sandbox({ ...server.env, CORDWOOD_SETTINGS: "" });
  try {
    await fillBucketWithYear(server.bucket, fleet);
    for (const key of server.bucket.keys("archives/")) if (!key.includes("/2025-12-")) server.bucket.transition(key);
    server.intercept = () => ({ delayMs: LATENCY_MS });
    const { text, stderr, status } = await measure(server, box, [
      "query",
      "--stats",
      "* | stats count() by status, bin(1d)",
    ]);
    const { columns } = status === 0 ? JSON.parse(stderr) : {};
    if (columns?.archives !== archivesIn(fleet)) throw new Error(`the count did not come from columns: ${stderr}`);
    const name = `${columns.archives} archives with ${columns.lines} lines`;
    return [{ measure: `A count by status and day, ${name}`, result: text, target: "300 requests, 5 s" }];
  } finally {
    box.remove();
    await server.stop();
  }
}

async function directoryRows() {
  const fleet = { ...SMALL_FLEET, logBytes: 200_000 };
  const archive = await yearDirectory(fleet);
  const box = new Sandbox({ CORDWOOD_SETTINGS: "", CORDWOOD_ARCHIVE: archive });
  const bytesUnder = (folder) =>
    filesUnder(join(archive, folder)).reduce((sum, name) => sum + fs.statSync(join(archive, folder, name)).size, 0);
  try {
    const id = idIn(fleet);
    const script = 'find "$1/archives" -type f -print0 | xargs -0 zcat | grep -wF "$2"';
    const grep = timed(box, "sh", ["-c", script, "sh", archive, id]);
    const search = median(3, () => timedCordwood(box, ["search", id, "--stats"]));
    if (search.stdout !== grep.stdout) throw new Error("search and grep found different lines");
    const [single, rollups] = [bytesUnder("catalog") + bytesUnder("index"), bytesUnder("rollups")];
    return [
      {
        measure: `One id, ${archivesIn(fleet)} archives of 200 KB of log on a directory`,
        result:
          `${search.seconds.toFixed(2)} s, ${(grep.seconds / search.seconds).toFixed(0)} times as fast as zcat into grep ` +
          `(${grep.seconds.toFixed(1)} s), ${megabytes(JSON.parse(search.stderr).bytesRead)} read, ${search.peakMb.toFixed(0)} MB of memory`,
        target: "30 times",
      },
      {
        measure: "Derived data of those archives",
        result: `${megabytes(single)} of catalog and index, ${megabytes(rollups)} of roll-ups: ${(1 + rollups / single).toFixed(2)} times`,
        target: "2 times",
      },
    ];
  } finally {
    box.remove();
  }
}

async function pieceRows() {
  const { stdout, stderr, status } = await execute(process.execPath, [join(import.meta.dirname, "rollup-piece.ts")]);
  if (status !== 0) throw new Error(stderr);
  return [{ measure: "Upkeep of one piece", result: stdout.trim(), target: "15 minutes, 1,769 MB" }];
}

const PARTS = {
  streams5: () => bucketRows(SMALL_FLEET, "300 requests, 3 s"),
  streams50: () => bucketRows({ ...SMALL_FLEET, streams: 50 }, "300 requests, 3 s"),
  hosts100: () => bucketRows({ ...SMALL_FLEET, standIns: 9 }, "1,000 requests, 10 s"),
  chart: () => chartRows(SMALL_FLEET.logBytes),
  chart10: () => chartRows(10 * SMALL_FLEET.logBytes),
  directory: directoryRows,
  piece: pieceRows,
};

/** Gives rows of `{ measure, result, target }`. `YEAR_PARTS=streams5,piece` measures only those parts. */
export async function benchYear() {
  const rows = [];
  for (const part of process.env.YEAR_PARTS?.split(",") ?? Object.keys(PARTS)) {
    if (!Object.hasOwn(PARTS, part)) throw new Error(`YEAR_PARTS takes ${Object.keys(PARTS).join(", ")}, not ${part}`);
    rows.push(...(await PARTS[part]()));
  }
  return rows;
}

await printIfMain(import.meta, benchYear);
