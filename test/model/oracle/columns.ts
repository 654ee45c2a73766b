/** A count is that of the stored lines, whether columns give it or a scan, and columns keep nothing that must be gone. */
import { jsonLines } from "../../support/sandbox.ts";
import { DAY_MS } from "../machine/clock.ts";
import { countsOf } from "./lines.ts";
import { ofKind, ofOwnHost } from "./survey.ts";

/** Each parser gives the field `kind` another meaning, so columns that an earlier parser made give a wrong count. */
export const PARSERS = {
  "by log": { extract: "line n<serial> <kind> <rest>", kindOf: ({ log }) => log },
  "by number": { extract: "line n<kind> <rest>", kindOf: ({ id }) => id },
};

const QUERY = "* | stats count() as n by kind";
const sorted = (counts) => JSON.stringify([...counts].sort());

/** `printed` is what `cat` printed with the same `flags`, which has been checked against the stored files. */
export async function checkCounts(world, printed, flags, env) {
  const kindOf = (line) => String((line && PARSERS[world.setUp.parser]?.kindOf(line)) ?? null);
  const { stdout, stderr } = await world.readWith(env, "query", QUERY, "--json", "--stats", ...flags);
  const counted = sorted(jsonLines(stdout).map(({ kind, n }) => [String(kind ?? null), n]));
  const expected = sorted(countsOf(printed.map(kindOf)));
  if (counted !== expected)
    world.fail("a count differs from the stored lines", `${counted}, not ${expected} ${stderr}`);
  const stats = JSON.parse(/^\{"matches".*/m.exec(stderr)?.[0] ?? "{}");
  if (stats.columns?.lines > 0) world.events.add("columns gave a count");
}

/** Notes when each archive expired, for `checkColumnFiles`. */
export function noteExpiry(world, archives) {
  for (const { name } of archives) world.expiredMs.set(name, world.clock.trueMs);
}

/** Call it after a `maintain` that succeeded. */
export function checkColumnFiles(world) {
  const { store } = world.seen;
  const covered = new Set(store.flatMap(({ archivesInFooter = [] }) => archivesInFooter));
  const archives = ofKind(ofOwnHost(store), "archive", "upkeep").map(({ name }) => name);
  const bare = archives.find((name) => name.endsWith(".gz") && !covered.has(name));
  if (bare && world.clock.mostAheadMs === 0) world.fail("maintain left an archive without columns", bare);
  for (const name of covered) {
    if (name.endsWith(".age")) world.fail("an encrypted archive has columns", name);
    if (archives.includes(name) || world.clock.mostAheadMs > 0) continue;
    if (world.clock.trueMs - world.expiredMs.get(name) > 8 * DAY_MS) world.fail("columns kept expired rows", name);
  }
}
