import fc from "fast-check";
import { expect, test } from "vitest";
import { formatTime } from "../../../../core/lines/timestamps/format-time.ts";
import { lineTimesFrom } from "../../../../core/reading/search/line-times.ts";
import { learn } from "./dated-lines.ts";

const MINUTE = 60_000;
const BERLIN_CHANGE = Date.parse("2025-10-26T01:00Z");
const COPIED = "2026-03-05T00:00:00.000Z";
const stampOf = (ms, timeZone) => formatTime(ms, timeZone).slice(0, 19).replace("T", " ");

/** Dates each block alone, from what the catalog and the index store. Only every `stride`th line is asked for. */
function timesOfBlocks(blocks, settings, stride = 1) {
  const { dated } = learn(blocks, settings);
  const stampSource = [JSON.parse(JSON.stringify(dated.recipe)), settings.lastWrite];
  let priorMs = dated.firstMs;
  return blocks.flatMap((lines, blockOffset) => {
    const { fromMs, toMs, lastMs } = dated.blocks.get(blockOffset);
    const text = `${lines.join("\n")}\n`;
    const times = lineTimesFrom({ stampSource, blockOffset, fromMs, toMs, priorMs }, text);
    priorMs = lastMs;
    const starts = [...text.matchAll(/^./gm)].map(({ index }) => index);
    return starts.filter((_, at) => at % stride === 0).map((start) => times.at(start));
  });
}

/** Each row has the true times of the lines, and perhaps the last write, in minutes after the change. */
test.each([
  ["both hours", [-70, -60, -35, -10, 0, 25, 50, 60]],
  ["a sparse log", [-200, -30, 27, 300]],
  ["an hourly job", [-103, -43, 17, 77]],
  ["a late line at the change", [-2, -0.1, 0.1, -0.2, 0.2, 3]],
  ["a very late line in each hour", [-59, -40, -55, -39, -1, 1, 20, 5, 21, 61]],
  ["a late line in a log that ends in the first hour", [-61, -50, -53, -49]],
  ["the newest line first", [70, 50, 30, 10, -10, -30, -50, -70]],
  ["a start in the first hour", [-20, -10, 0, 10]],
  ["a start in the second hour", [40, 50, 60, 70]],
  ["an end in the first hour", [-70, -50, -40], -40],
  ["an end in the second hour, with no step back", [-70, -55, 40, 45], 45],
  ["only the first hour", [-50, -49], -49],
  ["only the second hour", [10, 11], 11],
  ["one line in the second hour", [59], 59.5],
  ["no evidence", [-50, -40]],
  ["no evidence in the middle of a log", [-70, -30, 70]],
])("line order dates %s", (_, minutes, writeMinute) => {
  const times = minutes.map((minute) => BERLIN_CHANGE + minute * MINUTE);
  const lines = times.map((ms) => `${stampOf(ms, "Europe/Berlin")} INFO tick`);
  const lastWrite = writeMinute === undefined ? COPIED : new Date(BERLIN_CHANGE + writeMinute * MINUTE).toISOString();
  expect(timesOfBlocks([lines], { lastWrite })).toEqual(times);
  const oneLineBlocks = lines.map((line) => [line]);
  expect(timesOfBlocks(oneLineBlocks, { lastWrite })).toEqual(times);
});

test("a stamp that states its zone keeps its time", () => {
  const lines = ["02:50:00", "02:00:00", "02:10:00", "02:58:00+02:00", "03:00:00"].map(
    (clock) => `2025-10-26 ${clock} tick`,
  );
  const minutes = timesOfBlocks([lines], { lastWrite: COPIED }).map((ms) => (ms - BERLIN_CHANGE) / MINUTE);
  expect(minutes).toEqual([-10, 0, 10, -2, 60]);
});

test("the last write says nothing about a part that is not the last", () => {
  const settings = { lastWrite: "2025-10-26T01:11:00.000Z", lastPart: false };
  expect(timesOfBlocks([["2025-10-26 02:10:00 tick"]], settings)).toEqual([BERLIN_CHANGE - 50 * MINUTE]);
});

test("any stretch of a slightly disordered log, cut into any blocks, gets its true times", () => {
  const change = fc.constantFrom(
    ["Europe/Berlin", BERLIN_CHANGE],
    ["CET-1CEST,M3.5.0,M10.5.0/3", BERLIN_CHANGE],
    ["America/Santiago", Date.parse("2025-04-06T03:00Z")],
    ["Australia/Lord_Howe", Date.parse("2025-04-05T15:00Z")],
  );
  const step = fc.tuple(fc.nat(300), fc.nat(20));
  const steps = fc.array(step, { minLength: 1, maxLength: 80, size: "max" });
  const start = fc.integer({ min: -5000, max: 4000 });
  const property = fc.property(change, start, steps, fc.integer({ min: 1, max: 40 }), (zone, from, gaps, size) => {
    const [timeZone, changeMs] = zone;
    let nowMs = changeMs + from * 1000;
    const times = gaps.map(([gap, delay]) => {
      nowMs += gap * 1000;
      return nowMs - delay * 1000;
    });
    const lines = times.map((ms) => `${stampOf(ms, timeZone)} INFO tick`);
    const blocksOf = (items) => items.flatMap((_, at) => (at % size === 0 ? [items.slice(at, at + size)] : []));
    const settings = { timeZone, lastWrite: new Date(nowMs).toISOString() };
    expect(timesOfBlocks(blocksOf(lines), settings)).toEqual(times);
    const everyThird = blocksOf(times).flatMap((block) => block.filter((_, at) => at % 3 === 0));
    expect(timesOfBlocks(blocksOf(lines), settings, 3)).toEqual(everyThird);
  });
  fc.assert(property, { seed: 25, numRuns: 300 });
});
