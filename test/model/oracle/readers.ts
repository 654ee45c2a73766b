/** Every reader gives the lines that the store holds, each once, with the right exit status. */
import fs from "node:fs";
import { basename } from "node:path";
import { filesUnder, jsonLines } from "../../support/sandbox.ts";
import { checkCounts } from "./columns.ts";
import { readerLimits } from "./doubles.ts";
import { linesOfTeam, TEAMS } from "./labels.ts";
import { countsOf } from "./lines.ts";
import { GAP } from "./sources.ts";
import { isOfSecondHost, linesIn, ofKind, ofOwnHost, records } from "./survey.ts";

const rowsOf = (stdout) => stdout.split("\n").slice(0, -1);
const iso = (ms) => new Date(ms).toISOString();

/** `args` print every line. `statusIfEmpty` is for a store with no lines. */
const READERS = {
  cat: { args: ["cat"], statusIfEmpty: 0, textsOf: rowsOf },
  search: { args: ["search", "line"], statusIfEmpty: 1, textsOf: rowsOf },
  query: { args: ["query", "line"], statusIfEmpty: 1, textsOf: rowsOf },
  tail: {
    args: ["tail", "--json", "-n", "10000"],
    statusIfEmpty: 0,
    textsOf: (stdout) => jsonLines(stdout).map(({ line }) => line),
  },
};

class Reading {
  constructor(world) {
    this.world = world;
    this.files = records(ofOwnHost(world.seen.store));
    this.stored = new Set(linesIn(this.files));
    this.limits = readerLimits(this.files, world.home);
    this.hosts = world.seen.store.some(isOfSecondHost) ? ["--from-host", "web1*"] : [];
    this.key = ["--identity", world.path("identity.txt")];
  }

  /** Runs a reader, and checks that it prints only whole lines of the store, none too often. */
  async linesFrom(name, args, textsOf = rowsOf) {
    const { world } = this;
    const result = await world.read(...args, ...this.hosts);
    const texts = textsOf(result.stdout);
    const lines = texts.map((text) => world.lines.parse(text));
    const strange = lines.findIndex((line, at) => !this.stored.has(line) && !(world.mayHaveGap && GAP.test(texts[at])));
    if (strange >= 0) world.fail(`${name} prints what is no stored line`, texts[strange]);
    const counts = countsOf(lines.filter(Boolean));
    world.failFor(
      `${name} doubles a line`,
      [...counts.keys()].filter((line) => counts.get(line) > this.limits.get(line)),
    );
    return { ...result, lines, counts };
  }

  expectStatus(name, { status, stderr }, expected) {
    if (status !== expected)
      this.world.fail(`${name} has a wrong exit status`, `${status}, not ${expected}: ${stderr}`);
  }

  async checkWholeStore() {
    const { world, stored } = this;
    const results = [];
    for (const [name, { args, statusIfEmpty, textsOf }] of Object.entries(READERS)) {
      const result = await this.linesFrom(name, [...args, ...this.key], textsOf);
      results.push(result);
      this.expectStatus(name, result, stored.size + result.lines.length > 0 ? 0 : statusIfEmpty);
      world.failFor(
        `${name} misses a line`,
        [...stored].filter((line) => !result.counts.has(line)),
      );
      // `tail` remembers the live lines that it has shown, so it may show once what two branches of a host archived.
      const rightCounts = (line) => [results[0].counts.get(line), ...(name === "tail" ? [line.times] : [])];
      world.failFor(
        `${name} differs from cat`,
        [...stored].filter((line) => !rightCounts(line).includes(result.counts.get(line))),
      );
    }
    await this.checkCounts(results[0].lines);
    const app = results[0].lines.filter((line) => line?.log === "app" && line.excuses.length === 0);
    if (world.isInOrder)
      world.failFor(
        "cat is out of order",
        app.filter((line, at) => line.id < app[at - 1]?.id),
      );
  }

  /** A reader has the parser from its own settings, or else from the store once `maintain` has recorded it. */
  async checkCounts(printed, ...flags) {
    const { world } = this;
    const env = world.maintainedAtEdit === world.edits ? {} : { CORDWOOD_SETTINGS: world.path("reader.yaml") };
    await checkCounts(world, printed, [...flags, ...this.key, ...this.hosts], env);
  }

  async checkLabel(team) {
    const flags = ["--label", `team=${team}`];
    const { lines, counts } = await this.linesFrom("--label", ["cat", ...flags, ...this.key]);
    const { owed, allowed } = linesOfTeam(this.files, team);
    this.world.failFor(
      "--label misses a line",
      owed.filter((line) => !counts.has(line)),
      team,
    );
    this.world.failFor(
      "--label prints a line of another label",
      [...counts.keys()].filter((line) => !allowed.has(line)),
      team,
    );
    if (owed.length > 0 && allowed.size < this.stored.size) this.world.events.add("a label selected some of the lines");
    await this.checkCounts(lines, ...flags);
  }

  /** One line's number is in few archives, so this depends on the index and the roll-ups. */
  async checkNeedle(line) {
    const result = await this.linesFrom("a search for one line", ["search", `n${line.id}`, ...this.key]);
    this.expectStatus("a search for one line", result, 0);
    if (!result.counts.has(line)) this.world.failFor("a search for one line misses it", [line]);
  }

  /** A line without a stamp may be left out of a time range, but not in silence. */
  async checkRange({ fromMs, toMs }) {
    const name = "a search by time";
    const result = await this.linesFrom(name, [
      "search",
      "line",
      "--since",
      iso(fromMs),
      "--until",
      iso(toMs),
      ...this.key,
    ]);
    const isInside = ({ writtenMs }) => fromMs <= writtenMs && writtenMs < toMs;
    const isToldOf = (line) => !line.isDated && /left out/.test(result.stderr);
    // Live lines without stamps are dated from their file's birth, which a restore makes later than the lines.
    const live = new Set(linesIn(ofKind(this.files, "live", "upkeep")));
    const isMisdated = (line) => !line.isDated && line.wasRestored && live.has(line);
    const owed = [...this.stored].filter(
      (line) => isInside(line) && line.times === 1 && !isToldOf(line) && !isMisdated(line),
    );
    this.world.failFor(
      `${name} misses a line`,
      owed.filter((line) => !result.counts.has(line)),
      `of ${iso(fromMs)} to ${iso(toMs)}`,
    );
    this.world.failFor(
      `${name} prints a line of another time`,
      result.lines.filter((line) => line?.isDated && !isInside(line)),
    );
    this.expectStatus(name, result, result.lines.length > 0 ? 0 : 1);
  }

  async checkWithoutKey() {
    const copies = this.files.flatMap((file) => file.copies);
    if (copies.every(({ isPlain }) => isPlain)) return;
    const result = await this.linesFrom("a search without the key", ["search", "line"]);
    if (result.counts.size < this.stored.size) this.expectStatus("a search without the key", result, 3);
  }

  async checkListing() {
    const result = await this.world.read("ls", "--json", ...this.hosts);
    this.expectStatus("ls", result, 0);
    const listed = new Set(jsonLines(result.stdout).map(({ key }) => key));
    const reached = new Set(linesIn(this.files.filter(({ name }) => listed.has(name))));
    this.world.failFor(
      "ls leaves out a line's archive",
      [...this.stored].filter((line) => !reached.has(line)),
    );
  }
}

/** A time range around one line's time, from a moment to weeks long. */
export function rangeAround({ writtenMs }, random) {
  const reach = () => random.pick([1000, 3_600_000, 20 * 86_400_000]);
  return { fromMs: writtenMs - reach(), toMs: writtenMs + reach() };
}

/** Readers have no state of their own, so they are asked again only when a file that they read, or the parser, has changed. */
export async function checkReaders(world, random) {
  const files = world.seen.store.filter(({ name }) => !/^(reports|state\/(alerts|hosts))\//.test(name));
  const isSame = files.length === world.lastRead?.length && files.every((file, at) => file === world.lastRead[at]);
  const isSameParser = world.lastParser === world.setUp.parser;
  Object.assign(world, { lastRead: files, lastParser: world.setUp.parser });
  if ((isSame && isSameParser) || !fs.existsSync(`${world.storePath}/.cordwood-store`)) return;
  const reading = new Reading(world);
  await reading.checkWholeStore();
  const line = random.pick([...reading.stored]);
  if (!line) return;
  await reading.checkNeedle(line);
  await reading.checkRange(rangeAround(random.pick([...reading.stored]), random));
  await reading.checkWithoutKey();
  await reading.checkListing();
  const team = random.pick(TEAMS.filter((each) => linesOfTeam(reading.files, each).allowed.size > 0));
  if (team) await reading.checkLabel(team);
}

/** `verify` finds nothing wrong with a store from which no operator has taken an archive. */
export async function checkVerify(world) {
  if (world.hasLostArchive || ofKind(world.seen.store, "archive", "upkeep").length === 0) return;
  const { status, stdout, stderr } = await world.read("verify", "--read", "--identity", world.path("identity.txt"));
  if (status !== 0) world.fail("verify fails on a sound store", `${status}: ${stdout}${stderr}`);
}

/** An export has every archive with a line of its period, or says what it left out. */
export async function checkExport(world, random) {
  const archives = ofKind(world.seen.store, "archive");
  const around = random.pick(linesIn(archives));
  if (!around || around.times > 1 || world.hasLostArchive) return;
  const { fromMs, toMs } = rangeAround(around, random);
  const folder = world.path("export");
  const { status, stdout, stderr } = await world.read("export", folder, "--since", iso(fromMs), "--until", iso(toMs));
  const isOwed = (line) => fromMs <= line.writtenMs && line.writtenMs < toMs && line.times === 1;
  const exported = new Set(filesUnder(folder).map((name) => basename(name)));
  const absent = archives.filter(({ name }) => !exported.has(basename(name)));
  const isTold = /left out/.test(stderr);
  if (!isTold)
    world.failFor(
      "an export leaves out a line in silence",
      linesIn(absent).filter(isOwed),
      `${iso(fromMs)} to ${iso(toMs)}: ${stderr}`,
    );
  if (status !== 0 && !isTold) world.fail("export has a wrong exit status", `${status}: ${stdout}${stderr}`);
  fs.rmSync(folder, { recursive: true, force: true });
}
