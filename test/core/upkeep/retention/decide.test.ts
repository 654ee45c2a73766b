import fc from "fast-check";
import { expect, test } from "vitest";
import { globMatcher } from "../../../../core/base/glob.ts";
import { DAY_MS } from "../../../../core/base/units.ts";
import { parseSettings } from "../../../../core/settings/load.ts";
import { TIERS } from "../../../../core/storage/store/tiering.ts";
import { decide } from "../../../../core/upkeep/retention/decide.ts";
import { comingSteps } from "../../../../core/upkeep/retention/forecast.ts";
import { globContains } from "../../../../core/upkeep/retention/glob-containment.ts";
import { policyFinder, retentionPoliciesOf } from "../../../../core/upkeep/retention/policy.ts";
import { pricesWith } from "../../../../core/upkeep/retention/prices.ts";

const NOW = Date.UTC(2026, 5, 1);
const ago = (days) => new Date(NOW - days * DAY_MS).toISOString();
const finder = (rules) => policyFinder(retentionPoliciesOf(parseSettings(`retention: [${rules}]`, "").retention));
const inputs = (rules, more) => ({
  policyOf: finder(rules),
  prices: pricesWith(),
  holds: [],
  hasTiers: true,
  nowMs: NOW,
  ...more,
});

/** Times are in days ago. */
function archive({ line, write = line, arrived = 0, sealed = arrived, bytes = 1e7, tier = "STANDARD" }) {
  const manifest = { stream: "app", host: "web1", lastWrite: ago(write), sealedAt: ago(sealed) };
  return {
    entry: { manifest, from: ago(line + 1), to: ago(line), indexedAt: ago(arrived), storedBytes: bytes },
    object: { sizeBytes: bytes, tier, modifiedMs: Date.parse(ago(arrived)) },
  };
}

test.each([
  ["a young archive stays", "", { line: 29 }, undefined],
  ["the default's first move", "", { line: 30 }, "GLACIER_IR"],
  ["imported history goes cold at once, and never expires", "", { line: 9000, write: 0 }, "DEEP_ARCHIVE"],
  ["history skips a tier that it would leave too soon", "", { line: 350 }, undefined],
  ["but not when it is too small to go on", "", { line: 350, bytes: 3e5 }, "GLACIER_IR"],
  ["a small archive stays", "", { line: 400, bytes: 1e5 }, undefined],
  ["a move that saves little needs a larger one", "", { line: 400, bytes: 1e6, tier: "GLACIER_IR" }, undefined],
  ["min_size overrules prices", "{ min_size: 200k }", { line: 400, bytes: 1e6, tier: "GLACIER_IR" }, "DEEP_ARCHIVE"],
  ["a stamp from 1970 freezes nothing", "", { line: 20_600, write: 1 }, undefined],
  ["another class is left alone", "", { line: 400, tier: "INTELLIGENT_TIERING" }, undefined],
  ["a short life gets no default tiers", "{ expire: 45d }", { line: 31 }, undefined],
  ["a short stay that was asked for happens", "{ tiers: { GLACIER: 1d }, expire: 9d }", { line: 2 }, "GLACIER"],
  ["both clocks agree", "{ expire: 45d }", { line: 46 }, "EXPIRE"],
  ["a host whose clock is years behind", "{ expire: 45d }", { line: 3000, sealed: 3000 }, undefined],
  ["a store whose clock was years behind", "{ expire: 45d }", { line: 1, arrived: 3000, bytes: 1 }, undefined],
  ["a stamp in the future counts from arrival", "{ expire: 45d }", { line: -9000, write: 50, arrived: 46 }, "EXPIRE"],
])("%s", (_, rules, facts, action) => {
  expect(decide(archive(facts), inputs(rules)).action).toBe(action);
});

test("the narrowest glob wins, in any order", () => {
  const rules = [
    '{ streams: "*", expire: 1d }',
    '{ streams: "a*", expire: 2d }',
    "{ streams: [x, ab], expire: never }",
  ];
  for (const order of [rules, rules.toReversed()]) {
    expect(["z", "ac", "ab"].map((stream) => finder(order)(stream).expireMs)).toEqual([DAY_MS, 2 * DAY_MS, undefined]);
  }
});

test.each([
  ["db?", "db*", "db1"],
  ["db[0-9]", "db?", "db1"],
  ["db[12]", "db[[:digit:]]", "db1"],
  ["db[!a-z]", "db[!a]", "db1"],
  ["db\\?", "db?", "db?"],
  ["db??*", "db*?", "db12"],
  ["a*b*c", "a*c", "abc"],
])("%s is narrower than %s, whichever keeps longer", (narrow, wide, stream) => {
  for (const [own, other] of [
    [1, 2],
    [2, 1],
  ]) {
    const rules = [`{ streams: '${narrow}', expire: ${own}d }`, `{ streams: '${wide}', expire: ${other}d }`];
    for (const order of [rules, rules.toReversed()]) expect(finder(order)(stream).expireMs).toBe(own * DAY_MS);
  }
});

test.each([
  ["db*", "*1"],
  ["db[0-5]", "db[1-9]"],
  ["db1", "db[1]"],
])("neither of %s and %s is narrower, so the longer keeping wins", (...globs) => {
  for (const [short, long] of [globs, globs.toReversed()]) {
    const rules = [`{ streams: '${short}', expire: 1d }`, `{ streams: '${long}', expire: never }`];
    for (const order of [rules, rules.toReversed()]) expect(finder(order)("db1").expireMs).toBeUndefined();
  }
});

test("glob containment agrees with trying every short name", () => {
  const namesUpTo = (length) =>
    length ? ["", ...namesUpTo(length - 1).flatMap((name) => [..."abc"].map((c) => c + name))] : [""];
  const names = namesUpTo(6);
  const glob = fc
    .array(fc.constantFrom("a", "b", "*", "?", "[ab]", "[!a]", "\\a"), { minLength: 1, maxLength: 3 })
    .map((tokens) => tokens.join(""));
  fc.assert(
    fc.property(glob, glob, (outer, inner) => {
      expect(globContains(outer, inner)).toBe(names.filter(globMatcher(inner)).every(globMatcher(outer)));
    }),
    { seed: 5, numRuns: 300 },
  );
});

const days = fc.integer({ min: -400, max: 25_000 });
const arrivals = fc.nat(1200);
const facts = fc.record({
  line: fc.oneof(days, arrivals),
  write: fc.oneof(days, arrivals),
  arrived: arrivals,
  bytes: fc.integer({ min: 1, max: 4e6 }),
  tier: fc.constantFrom(...TIERS),
});
const RULES = "{ tiers: { STANDARD_IA: 30d, GLACIER_IR: 90d, GLACIER: 200d, DEEP_ARCHIVE: 400d }, expire: 1000d }";
const SEEDED = { seed: 5, numRuns: 1500 };
const base = inputs(RULES);

test("nothing expires early, goes warmer, or moves when held or unsound", () => {
  fc.assert(
    fc.property(facts, (given) => {
      const subject = archive(given);
      const { action } = decide(subject, base);
      if (action === "EXPIRE")
        expect(Math.max(Math.min(given.line, given.write), given.arrived)).toBeGreaterThanOrEqual(1000);
      else if (action) expect(TIERS.indexOf(action)).toBeGreaterThan(TIERS.indexOf(given.tier));
      expect(decide(subject, { ...base, holds: [{ hosts: ["web?"] }] }).action).toBeUndefined();
      expect(decide({ ...subject, entry: { ...subject.entry, problem: {} } }, base).action).toBeUndefined();
    }),
    SEEDED,
  );
});

test("once a decision is carried out, nothing falls due before the time that it gave", () => {
  fc.assert(
    fc.property(facts, fc.double({ min: 0, max: 0.999, noNaN: true }), (given, share) => {
      const { action, nextMs } = decide(archive(given), base);
      fc.pre(action !== "EXPIRE");
      expect(nextMs).toBeGreaterThan(NOW);
      const later = { ...base, nowMs: NOW + (nextMs - NOW) * share };
      expect(decide(archive({ ...given, tier: action ?? given.tier }), later).action).toBeUndefined();
    }),
    SEEDED,
  );
});

test.each([
  [
    "each move and the expiry get their day",
    {},
    [
      ["GLACIER_IR", -2],
      ["DEEP_ARCHIVE", 88],
      ["EXPIRE", 368],
    ],
  ],
  ["a store without tiers only expires", { hasTiers: false }, [["EXPIRE", 368]]],
  ["a held archive has no step", { holds: [{ id: "1" }] }, []],
  ["a disputed expiry is not announced", { hasTiers: false, ownPolicyOf: finder("") }, []],
])("in the forecast, %s", (_, more, expected) => {
  const logged = archive({ line: 32 });
  const policy = inputs("{ tiers: { GLACIER_IR: 30d, DEEP_ARCHIVE: 120d }, expire: 400d }", more);
  const steps = comingSteps({ state: "indexed", ...logged }, logged.object, policy, NOW + 500 * DAY_MS);
  expect(steps.map(({ action, dueMs }) => [action, (dueMs - NOW) / DAY_MS])).toEqual(expected);
});
