/** `npm run bench [NAME...]`: prints the rows of the table in docs/reference/performance.md. It needs a quiet machine. */
import "../support/setup.ts";
import { benchAgentAgainst } from "./agent-against.ts";
import { benchAlertCost } from "./alerts.ts";
import { benchCatalog } from "./catalog.ts";
import { benchContainers } from "./containers.ts";
import { benchCopytruncate } from "./copytruncate.ts";
import { benchCost } from "./cost.ts";
import { benchEncrypt } from "./encrypt.ts";
import { benchNothingDue } from "./idle.ts";
import { benchIndex } from "./index.ts";
import { benchLive, benchLiveCost, benchLiveSearch, benchLiveWeek } from "./live.ts";
import { benchQuery } from "./query.ts";
import { benchLargeLog, benchManyLogs, benchRunMemory } from "./rotate.ts";
import { benchSearch } from "./search.ts";
import { benchShip } from "./ship.ts";
import { benchUi } from "./ui.ts";
import { benchWatch } from "./watch.ts";
import { benchYear } from "./year.ts";

const BENCHMARKS = {
  rotate: benchLargeLog,
  encrypt: benchEncrypt,
  memory: benchRunMemory,
  many: benchManyLogs,
  idle: benchNothingDue,
  against: benchAgentAgainst,
  copytruncate: benchCopytruncate,
  ship: benchShip,
  watch: benchWatch,
  containers: benchContainers,
  index: benchIndex,
  search: benchSearch,
  query: benchQuery,
  catalog: benchCatalog,
  year: benchYear,
  ui: benchUi,
  cost: benchCost,
  live: benchLive,
  "live-week": benchLiveWeek,
  "live-search": benchLiveSearch,
  "live-cost": benchLiveCost,
  "alert-cost": benchAlertCost,
};

const asked = process.argv.slice(2);
const unknown = asked.filter((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown.length > 0) {
  console.error(`there is no benchmark ${unknown.join(", ")}; choose from ${Object.keys(BENCHMARKS).join(", ")}`);
  process.exit(2);
}

console.log("| Measure | Result | Target |\n|---|---|---|");
for (const name of asked.length > 0 ? asked : Object.keys(BENCHMARKS)) {
  try {
    for (const { measure, result, target } of await BENCHMARKS[name]())
      console.log(`| ${measure} | ${result} | ${target} |`);
  } catch (error) {
    console.error(`${name} failed, and docs/reference/performance.md lists what it needs: ${error.message}`);
    process.exitCode = 1;
  }
}
