/** Hosts here are only cursors and lines, so that many histories of clones, rollbacks and renames play quickly. */
import { crc32 } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { markingFor, markPiece } from "../../../../agent/seal/live-marks.ts";
import { chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { manifestTime } from "../../../../core/base/manifest-time.ts";
import { DAY_MS, MINUTE_MS } from "../../../../core/base/units.ts";
import { upkeepFleet } from "../../../../core/monitoring/fleet/live-upkeep.ts";
import { catArchives } from "../../../../core/reading/search/cat.ts";
import { Compressor } from "../../../../core/storage/archive/compress.ts";
import { archiveInMemory } from "../../../../core/storage/archive/in-memory.ts";
import { pieceEncrypter } from "../../../../core/storage/live-objects/encrypted-pieces.ts";
import { compressPiece, encodeLiveObject } from "../../../../core/storage/live-objects/write.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { newKey } from "../../../support/encryption.ts";
import { follower } from "../../../support/follower.ts";
import { seeded } from "../../../support/random.ts";
import { filesUnder, sandbox } from "../../../support/sandbox.ts";

const LOG = { stream: "app", source: "/l", timeZone: "UTC" };
const generation = "a".repeat(16);
const compressor = new Compressor(1);
const textOf = (lines) => Buffer.from(lines.map((line) => `${line}\n`).join(""));
const timeOf = (line) => Date.parse(line.split(" ")[0]);

class Fleet {
  /** For each line that has left a host, the number of hosts' archives that hold it. */
  shipped = new Map();
  #count = 0;

  constructor(key) {
    onTestFinished(() => vi.useRealTimers());
    vi.setSystemTime(Date.now());
    this.key = key;
    this.store = new DirectoryStore(sandbox().path("archive"));
  }

  pass(ms) {
    vi.setSystemTime(Date.now() + ms);
  }

  newHost(name = "web1") {
    return { name, lines: [], sealed: 0, cursor: { origin: { host: name }, toLine: 0, bytes: 0, crc32: 0 } };
  }

  write(host, count = 2) {
    this.pass(MINUTE_MS);
    for (let left = count; left > 0; left--) host.lines.push(`${new Date().toISOString()} line ${this.#count++}`);
  }

  /** `isMarked: false` ships as the releases before marks did. `isStripped` is as if their upkeep had merged the piece. */
  async tick(host, { isMarked = true, isStripped = false } = {}) {
    const { name, lines, cursor } = host;
    const fresh = lines.slice(cursor.toLine);
    if (fresh.length === 0) return;
    const end = { toLine: lines.length, bytes: textOf(lines).length, crc32: crc32(textOf(lines)) };
    const { marks, marking } = isMarked ? markPiece(markingFor(cursor, name), name, end) : {};
    const [writtenMs, sentMs] = [timeOf(lines.at(-1)), Date.now()];
    const origin = {
      ...LOG,
      generation,
      fromLine: cursor.toLine,
      marks: isStripped ? undefined : marks,
      writtenMs,
      sentMs,
      fromMs: writtenMs,
    };
    const makePiece = this.key ? pieceEncrypter(name, this.key.recipients, new Map()) : compressPiece;
    const pieces = [await makePiece(compressor, origin, chunkSource([textOf(fresh)]))];
    const { key, body } = encodeLiveObject({ host: name, sentMs, pieces, abandoned: [] });
    await this.store.put(key, body);
    host.cursor = { ...end, origin: { host: name }, marking };
    for (const line of fresh) this.shipped.set(line, this.shipped.get(line) ?? 0);
  }

  /** Archives the shipped lines but the last `kept`. `changes` override fields of the cover. */
  async rotate(host, kept = 0, changes = {}) {
    const [fromLine, toLine] = [host.sealed, host.cursor.toLine - kept];
    if (fromLine >= toLine) return;
    this.pass(MINUTE_MS);
    const { marks, formerHosts } = markingFor(host.cursor, host.name);
    const others = formerHosts.filter((former) => former.host !== host.name);
    const live = { generation, fromLine, toLine, atLine: 0, marks: marks.join(" "), formerHosts: others, ...changes };
    const provenance = { ...LOG, host: host.name, lastWrite: manifestTime(Date.now()), repeat: 0, live };
    const lines = host.lines.slice(fromLine, toLine);
    const blocks = compressor.blocks(chunkSource([textOf(lines)]));
    const chain = { id: String(this.#count++), sequence: 1 };
    const { key, body } = await archiveInMemory(provenance, blocks, chain, this.key?.recipients);
    await this.store.put(key, body);
    await indexArchive(this.store, key);
    host.sealed = toLine;
    for (const line of lines) this.shipped.set(line, this.shipped.get(line) + 1);
  }

  async upkeep() {
    const result = await upkeepFleet(this.store);
    expect(result.failures).toEqual([]);
    return result;
  }

  async cat(filter = {}) {
    let text = "";
    const reader = { onUnread: expect.unreachable, identities: this.key?.identities ?? [] };
    for await (const bytes of catArchives(this.store, filter, reader)) text += bytes;
    return text.split("\n").slice(0, -1);
  }

  /** Each line once. Only a line that two clones have each archived is there twice. */
  expected() {
    return [...this.shipped].flatMap(([line, archives]) => Array(Math.max(archives, 1)).fill(line)).sort();
  }

  liveKeys() {
    return filesUnder(`${this.store.location}/live`);
  }
}

const [count, firstSeed] = [Number(process.env.LINEAGE_SEQUENCES ?? 6), Number(process.env.LINEAGE_FIRST_SEED ?? 0)];

test.each(Array.from({ length: count }, (_, at) => firstSeed + at))(
  "through clones, renames, cuts and upkeep, readers and a follower have each line once (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const [fleet, renames] = [new Fleet(seed % 3 === 1 ? newKey() : undefined), seed % 3 === 2];
    const [hosts, story] = [[fleet.newHost()], []];
    const following = follower(fleet.store, { identities: fleet.key?.identities });
    const ticks = async (host, times) => {
      for (let left = times; left > 0; left--) {
        fleet.write(host, random.between(1, 3));
        await fleet.tick(host);
      }
    };
    const steps = {
      tick: (host) => ticks(host, 1),
      "many ticks": (host) => ticks(host, random.between(2, 10)),
      clone: async (host) => {
        // Lines that both clones ship can be compared only if they are plain and under one name.
        if (!fleet.key && !renames) fleet.write(host, random.between(0, 2));
        hosts.push(structuredClone(host));
      },
      rename: (host) => Object.assign(host, renames && { name: random.pick(["web1", "web2", "web3"]) }),
      rotate: (host) => fleet.rotate(host, random.between(0, 2)),
      upkeep: () => fleet.upkeep(),
    };
    await ticks(hosts[0], 1);
    const silentAt = random.between(0, 40);
    for (let step = 0; step < 20; step++) {
      const [name, at] = [random.pick([...Object.keys(steps), "tick", "upkeep"]), random.between(0, hosts.length - 1)];
      // Lines that two clones both ship can be compared only while they are live.
      if (name === "rotate" || step === silentAt) for (const host of hosts) await fleet.tick(host);
      if (step === silentAt) fleet.pass(DAY_MS);
      story.push(`${step === silentAt ? "a day later, " : ""}${at} (${hosts[at].name}): ${name}`);
      await steps[name](hosts[at]);
      const [expected, said] = [fleet.expected(), story.join("\n")];
      expect((await fleet.cat()).sort(), said).toEqual(expected);
      const atMs = timeOf(random.pick(expected));
      const ofOneTime = await fleet.cat({ sinceMs: atMs, untilMs: atMs + 1 });
      expect(ofOneTime.sort(), said).toEqual(expected.filter((line) => timeOf(line) === atMs));
      if (random.chance(0.4)) expect((await following.look()).toSorted(), said).toEqual([...new Set(expected)]);
    }
    fleet.pass(2 * DAY_MS);
    await fleet.upkeep();
    expect([fleet.liveKeys(), (await fleet.cat()).sort()], story.join("\n")).toEqual([[], fleet.expected()]);
  },
);

test("a host cannot make another host's lines vanish with what it can read in the store", async () => {
  for (const isMarked of [true, false]) {
    const fleet = new Fleet();
    const [victim, liar] = [fleet.newHost("web1"), fleet.newHost("web2")];
    for (const host of [victim, liar]) {
      fleet.write(host);
      await fleet.tick(host, { isMarked: isMarked || host === liar });
    }
    const mark = victim.cursor.marking?.marks.at(-1) ?? `2:${"0".repeat(16)}`;
    const formerHosts = [`${mark}${mark.slice(2)}`, liar.cursor.marking.proof].map((proof) => ({
      host: "web1",
      proof,
    }));
    await fleet.rotate(liar, 0, { marks: mark, formerHosts });
    const following = follower(fleet.store);
    expect(await following.look()).toEqual(expect.arrayContaining(victim.lines));
    await fleet.upkeep();
    expect(await fleet.cat({ hosts: ["web1"] })).toEqual(victim.lines);
    expect(await fleet.cat()).toEqual(expect.arrayContaining(victim.lines));
  }
});

test("lines without marks go by their numbers, and an archive without marks takes no marked lines", async () => {
  const fleet = new Fleet();
  const host = fleet.newHost();
  fleet.write(host);
  await fleet.tick(host, { isMarked: false });
  const beforeUpgrade = structuredClone(host);
  fleet.write(host);
  await fleet.tick(host);
  // An earlier release has read all four lines, and noted no marks.
  const seen = { archives: [], lines: [{ host: "web1", generation, fromLine: 0, toLine: 4, atMs: Date.now() }] };
  expect(await follower(fleet.store, { seen }).look()).toEqual([]);

  beforeUpgrade.lines.push("2026-03-01T10:00:00Z after the rollback", "2026-03-01T10:00:01Z and again");
  beforeUpgrade.cursor.toLine = 4;
  await fleet.rotate(beforeUpgrade, 0, { marks: undefined });
  await fleet.upkeep();
  expect((await fleet.cat()).sort()).toEqual([...new Set([...beforeUpgrade.lines, ...host.lines])].sort());
  await fleet.rotate(host);
  await fleet.upkeep();
  expect(fleet.liveKeys()).toEqual([]);
});

test("pieces whose marks an earlier release's upkeep has dropped do not cut earlier pieces off from their archive", async () => {
  const fleet = new Fleet();
  const [host, following] = [fleet.newHost(), follower(fleet.store)];
  for (let tick = 0; tick < 12; tick++) {
    fleet.write(host);
    await fleet.tick(host, { isStripped: tick > 0 });
    if (tick === 0) await following.look();
  }
  await fleet.rotate(host);
  expect(await fleet.cat()).toEqual(host.lines);
  await fleet.upkeep();
  expect([fleet.liveKeys(), await following.look()]).toEqual([[], host.lines]);
});

test("the lines that a rollback leaves behind become an archive after a day, while the host lives on", async () => {
  for (const goesOn of [true, false]) {
    const fleet = new Fleet();
    const host = fleet.newHost();
    fleet.write(host);
    await fleet.tick(host);
    const rolledBack = structuredClone(host);
    fleet.write(host);
    await fleet.tick(host);
    if (!goesOn) await fleet.rotate(rolledBack, 0, { endsGeneration: true });
    fleet.pass(DAY_MS);
    const busy = goesOn ? rolledBack : Object.assign(fleet.newHost(), { lines: Array(9).fill("") });
    if (!goesOn) busy.cursor.toLine = 9;
    fleet.write(busy);
    await fleet.tick(busy);
    expect((await fleet.upkeep()).salvaged).toHaveLength(1);
    expect((await fleet.cat()).sort()).toEqual(fleet.expected());
  }
});
