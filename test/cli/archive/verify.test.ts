import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { decodeHeader } from "../../../core/storage/archive/decode.ts";
import { encodeHeader } from "../../../core/storage/archive/encode.ts";
import { entryKey, indexKey } from "../../../core/storage/catalog/keys.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { verify } from "../../../core/upkeep/verify/verify.ts";
import { importAged } from "../../support/aged-logs.ts";
import { encodeArchive } from "../../support/archives.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

async function archived(ages = [50, 40, 30, 20, 10]) {
  const box = sandbox();
  await importAged(box, "app", ages, 2000);
  return { box, keys: box.keys(), paths: box.keys().map((key) => box.path("archive", key)) };
}

/** The exit status, then the kind and key of each finding. */
async function verdict(box, ...flags) {
  const { status, stdout } = await box.cordwood("verify", "--json", ...flags);
  return [status, ...jsonLines(stdout).flatMap(({ kind, key }) => (kind === "summary" ? [] : [`${kind} ${key}`]))];
}

/** Changes a file and leaves its time as it was. */
function tamper(path, change) {
  const [bytes, { mtime }] = [fs.readFileSync(path), fs.statSync(path)];
  change(bytes);
  fs.writeFileSync(path, bytes);
  fs.utimesSync(path, mtime, mtime);
}

async function rebuildFromNothing(box) {
  for (const folder of ["catalog", "index"]) fs.rmSync(box.path("archive", folder), { recursive: true });
  await box.cordwood("maintain", "--rebuild");
}

test("a sound archive passes: whole, sampled, in part, and before it is indexed", async () => {
  const { box } = await archived();
  expect(await box.ok("verify", "--read")).toMatchObject({ stdout: "", stderr: expect.stringContaining("read 5") });
  expect(await verdict(box, "--since", "35d", "--until", "15d", "--sample", "50%")).toEqual([0]);
  expect((await box.ok("verify", "--sample", "0.000001")).stderr).toContain("read 0");
  fs.rmSync(box.path("archive/catalog"), { recursive: true });
  expect((await box.ok("verify")).stderr).toContain("5 not indexed");
});

test("a flipped byte is found by --read, and without it when the file's time gives it away", async () => {
  const { box, keys, paths } = await archived();
  tamper(paths[1], (bytes) => (bytes[bytes.length - 500] ^= 1));
  expect(await verdict(box, "--read")).toEqual([1, `altered ${keys[1]}`]);
  fs.utimesSync(paths[1], new Date(), new Date());
  expect(await verdict(box)).toEqual([1, `altered ${keys[1]}`]);
  await rebuildFromNothing(box);
  expect(await verdict(box)).toEqual([1, `damaged ${keys[1]}`]);
});

test("removed middle archives are found, also after a rebuild from nothing", async () => {
  const { box, keys, paths } = await archived();
  fs.rmSync(paths[1]);
  fs.rmSync(paths[2]);
  expect(await verdict(box)).toEqual([1, `missing ${keys[1]}`, `missing ${keys[2]}`]);
  await rebuildFromNothing(box);
  expect(await verdict(box, "--since", "25d")).toEqual([1, `gap ${keys[2]}`]);
  expect((await box.cordwood("verify")).stdout).toMatch(/nor 1 archive before it.*\n.*dropped\.jsonl/);
});

test("swapped archives are found", async () => {
  const { box, keys, paths } = await archived();
  fs.renameSync(paths[1], box.path("aside"));
  fs.renameSync(paths[3], paths[1]);
  fs.renameSync(box.path("aside"), paths[3]);
  expect(await verdict(box)).toEqual([1, `altered ${keys[1]}`, `altered ${keys[3]}`]);
});

test("a forged header that is valid in itself is given away by the next archive", async () => {
  const { box, keys, paths } = await archived();
  tamper(paths[2], (bytes) => {
    const { manifest, blocks, headerBytes } = decodeHeader(bytes);
    encodeHeader({ ...manifest, timeZone: "GMT" }, blocks, headerBytes).copy(bytes);
  });
  expect(await verdict(box)).toEqual([1, `altered ${keys[2]}`]);
  await rebuildFromNothing(box);
  expect(await verdict(box)).toEqual([1, `altered ${keys[2]}`]);
  expect(await verdict(box, "--since", "25d")).toEqual([1, `altered ${keys[2]}`]);
});

test("damaged entries and indexes are named, and a rebuild mends them", async () => {
  const { box, keys } = await archived();
  box.write(`archive/${entryKey(keys[0])}`, "{");
  fs.rmSync(box.path("archive", indexKey(keys[1])));
  tamper(box.path("archive", indexKey(keys[2])), (bytes) => (bytes[bytes.length - 1] ^= 1));
  tamper(box.path("archive", entryKey(keys[3])), (bytes) => bytes.write("GMT", bytes.indexOf("UTC")));
  const kinds = ["bad-entry", "bad-index", "bad-index", "bad-entry"];
  expect(await verdict(box, "--read")).toEqual([1, ...kinds.map((kind, at) => `${kind} ${keys[at]}`)]);
  await box.ok("maintain", "--rebuild");
  expect(await verdict(box, "--read")).toEqual([0]);
});

test("a rebuilt host that seals its old logs again is a note, not a problem", async () => {
  const { box } = await archived([50, 40]);
  fs.rmSync(box.path("data"), { recursive: true });
  await box.ok("import", "--stream", "app", box.path("in"));
  await importAged(box, "app", [5]);
  const note = `new-chain ${box.keys()[2]}`;
  expect(await verdict(box, "--read")).toEqual([0, note]);
  box.settings("retention: [{ expire: 30d }]");
  await box.ok("maintain");
  expect([box.keys().length, await verdict(box)]).toEqual([1, [0]]);
});

describe("after an expiry by policy and a rebuild from nothing", () => {
  async function expired() {
    const { box, keys, paths } = await archived();
    box.settings("retention: [{ expire: 15d }]");
    await box.ok("hold", "add", "--since", "45d", "--until", "35d", "--reason", "case 7");
    await box.ok("maintain");
    expect(box.keys()).toEqual([keys[1], keys[4]]);
    return { box, keys, paths };
  }

  test("nothing is amiss", async () => {
    const { box } = await expired();
    await rebuildFromNothing(box);
    expect((await box.ok("verify")).stderr).toContain("3 expired by policy");
  });

  test("a held archive that was removed from among the expired is missed", async () => {
    const { box, keys, paths } = await expired();
    fs.rmSync(paths[1]);
    await rebuildFromNothing(box);
    expect(await verdict(box)).toEqual([1, `gap ${keys[1]}`]);
  });
});

test("a mistyped directory or share is refused", async () => {
  const box = sandbox();
  expect(await box.cordwood("verify")).toMatchObject({ status: 1, stderr: expect.stringContaining("no archive at") });
  expect((await box.cordwood("verify", "--sample", "150")).status).toBe(2);
});

test("a check of nothing fails, unless a policy has expired everything", async () => {
  const { box } = await archived([50]);
  const empty = [1, `empty ${box.path("archive")}`];
  expect(await verdict(box, "--stream", "ap")).toEqual(empty);
  box.settings("retention: [{ expire: 30d }]");
  await box.ok("maintain");
  expect((await box.ok("verify")).stderr).toMatch(/none is left to check.*1 expired by policy/s);
  fs.rmSync(box.path("archive/state"), { recursive: true });
  expect(await verdict(box)).toEqual(empty);
});

test.each([
  [[1, 2, 3], []],
  [[2, 3], ["gap"]],
  [[1, 3], ["gap"]],
  [[1, 2], ["incomplete"]],
  [[1], ["incomplete"]],
  [[1, 2, 4], ["gap"]],
])("with archives %j of a three-part file and the file after it, verify finds %j", async (present, kinds) => {
  const store = new DirectoryStore(sandbox().path("archive"));
  let previous: object | undefined;
  for (const sequence of [1, 2, 3, 4]) {
    const place = sequence < 4 ? { part: sequence, lastPart: sequence === 3 } : { lastWrite: "2026-03-02" };
    const chain = { id: "c", sequence, previous };
    const { key, bytes } = encodeArchive([Buffer.from(`line ${sequence}\n`)], { ...place, chain });
    previous = { key, headerSha256: decodeHeader(bytes).headerSha256 };
    if (present.includes(sequence)) await store.put(key, bytes);
  }
  const found = [];
  await verify(store, {}, { readShare: 0, onFinding: ({ kind }) => found.push(kind) });
  expect(found).toEqual(kinds);
});

describe("after the data directory is put back from a backup", () => {
  async function restored() {
    const { box } = await archived([50]);
    fs.cpSync(box.path("data"), box.path("backup"), { recursive: true });
    await importAged(box, "app", [40, 30]);
    fs.rmSync(box.path("data"), { recursive: true });
    fs.renameSync(box.path("backup"), box.path("data"));
    return box;
  }

  test("files that are sealed again are a note, and a forged header is still a problem", async () => {
    const box = await restored();
    // A host that may only add to its bucket cannot see which files the store has.
    const stored = box.path("archive/archives");
    fs.renameSync(stored, box.path("unseen"));
    await box.ok("import", "--stream", "app", box.path("in"));
    fs.cpSync(box.path("unseen"), stored, { recursive: true, preserveTimestamps: true });
    await importAged(box, "app", [5]);
    const key = box.keys()[2];
    await rebuildFromNothing(box);
    expect(await verdict(box, "--read")).toEqual([0, `resealed ${key}`]);
    tamper(box.path("archive", key), (bytes) => {
      const { manifest, blocks, headerBytes } = decodeHeader(bytes);
      encodeHeader({ ...manifest, timeZone: "GMT" }, blocks, headerBytes).copy(bytes);
    });
    await rebuildFromNothing(box);
    expect(await verdict(box)).toEqual([1, `altered ${key}`]);
  });

  test("two branches are pointed out once", async () => {
    const box = await restored();
    await importAged(box, "app", [20, 10]);
    expect(await verdict(box)).toEqual([0, `fork ${box.keys()[3]}`]);
  });
});
