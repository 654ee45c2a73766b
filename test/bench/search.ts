import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { termHashes } from "../../core/lines/words/term-words.ts";
import { archivesThatMayMatch } from "../../core/reading/search/candidates.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { collect } from "../support/archives.ts";
import { besideEarlierBuild } from "./earlier-build.ts";
import {
  makeLog,
  median,
  pathsIn,
  percent,
  printIfMain,
  reindexArguments,
  timed,
  timedCordwood,
  withArchive,
} from "./measure.ts";

const ABSENT_IDS = 200;
const FOUND_OR_NOT = [0, 1];

function linesFromMiddle(box) {
  const [fd, bytes] = [fs.openSync(box.path("log"), "r"), Buffer.alloc(20_000)];
  fs.readSync(fd, bytes, 0, bytes.length, Math.floor(fs.fstatSync(fd).size / 2));
  fs.closeSync(fd);
  return bytes.toString().split("\n").slice(1, -1);
}

const searched = (box, ...args) => timedCordwood(box, ["search", "--stats", ...args], FOUND_OR_NOT);
const shareRead = ({ stderr }) => percent(JSON.parse(stderr).bytesRead, JSON.parse(stderr).bytesStored);
const versus = (ours, name, theirs) =>
  `${(theirs.seconds / ours.seconds).toFixed(1)} times ${name} (${theirs.seconds.toFixed(2)} s)`;

async function falseCandidates(box, makeId) {
  const store = new DirectoryStore(box.path("archive"));
  let named = 0;
  for (let count = 0; count < ABSENT_IDS; count++)
    named += (await collect(archivesThatMayMatch(store, {}, termHashes(makeId())))).length;
  return percent(named, ABSENT_IDS * pathsIn(box, "archives").length);
}

function peaks(box) {
  const scan = median(3, () => searched(box, "--substring", "nowhere"));
  return { scan, maintain: timedCordwood(box, reindexArguments(box)) };
}

async function measureJson(box, megabytes, small) {
  const [line] = linesFromMiddle(box);
  const id = JSON.parse(line).request_id;
  const archives = pathsIn(box, "archives");
  const ours = median(5, () => searched(box, id));
  const zgrep = timed(box, "zgrep", ["-hwF", id, ...archives]);
  const rg = timed(box, "rg", ["-zIwF", id, ...archives]);
  for (const { stdout } of [ours, zgrep, rg])
    if (stdout !== `${line}\n`) throw new Error(`found ${stdout}, not ${line}`);
  const large = peaks(box);
  const regex = median(3, () => searched(box, "--regex", "no(where|thing)[0-9]+"));
  const growth = (name) => `${small[name].peakMb.toFixed(0)} MB, then ${large[name].peakMb.toFixed(0)} MB`;
  const [uuids, words] = [
    await falseCandidates(box, randomUUID),
    await falseCandidates(box, () => randomUUID().slice(-12)),
  ];
  return [
    [
      `One request id in ${megabytes} MB of json`,
      `${ours.seconds.toFixed(2)} s: ${versus(ours, "zgrep", zgrep)}, ${versus(ours, "rg -z", rg)}`,
      "50 times rg -z",
    ],
    ["Stored bytes read for it, index included", shareRead(ours), "1%"],
    ["Archives named for an absent id", `${uuids} for a UUID, ${words} for one word`, "2%"],
    [
      "Scanning everything for a substring",
      `${large.scan.seconds.toFixed(2)} s: ${versus(large.scan, "zgrep", zgrep)}`,
      "2 times zgrep",
    ],
    [
      "Scanning everything with --regex",
      `${regex.seconds.toFixed(2)} s: ${versus(regex, "zgrep -F", zgrep)}`,
      "2 times zgrep",
    ],
    ["Peak memory of search, at a tenth of the input and at all of it", growth("scan"), "15% more"],
    ["Peak memory of maintain without columns, the same", growth("maintain"), "15% more"],
  ];
}

/** Takes the addresses of some lines, and reports on those that the whole log has three times or less. */
function measureAccess(box, megabytes) {
  const addresses = new Set(linesFromMiddle(box).map((line) => line.split(" ")[0]));
  const all = [...addresses]
    .slice(0, 40)
    .map((address) => JSON.parse(searched(box, "-c", "--limit", "4", address).stderr));
  const shares = all.filter(({ matches }) => matches <= 3).map(({ bytesRead, bytesStored }) => bytesRead / bytesStored);
  if (shares.length === 0) throw new Error("none of the sampled addresses is rare");
  const mean = shares.reduce((sum, share) => sum + share) / shares.length;
  const result = `${percent(mean, 1)} on average and ${percent(Math.max(...shares), 1)} at most, of ${shares.length} addresses`;
  return [[`Stored bytes read for a rare address in ${megabytes} MB of access`, result, "5%"]];
}

function compareBuilds(box) {
  const id = JSON.parse(linesFromMiddle(box)[0]).request_id;
  return besideEarlierBuild(box, [
    ["search", id],
    ["search", "--substring", "nowhere"],
    ["search", "-i", "--substring", "nowhere"],
    ["search", "--regex", "no(where|thing)[0-9]+"],
    ["search", "error"],
    ["search", "info"],
    ["search", "-v", "info"],
    ["search", "-c", "info"],
    ["search", "-C", "2", "error"],
    ["search", "--json", "error"],
    ["search", "--histogram", "info"],
    ["search", "--merge", "error"],
    ["cat", "--merge"],
    ["tail"],
    ["tail", id],
  ]);
}

/** Gives rows of `{ measure, result, target }`. */
export async function benchSearch(megabytes = 2500) {
  const tenth = megabytes / 10;
  const small = await withArchive(makeLog("json", tenth), peaks);
  const json = await withArchive(makeLog("json", megabytes), (box) => measureJson(box, megabytes, small));
  const access = await withArchive(makeLog("access", tenth), (box) => measureAccess(box, tenth));
  const compared = process.env.BENCH_AGAINST ? await withArchive(makeLog("json", tenth), compareBuilds) : [];
  return [...[...json, ...access].map(([measure, result, target]) => ({ measure, result, target })), ...compared];
}

await printIfMain(import.meta, benchSearch);
