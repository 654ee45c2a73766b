/** usage: npm run soak -- [SEED] [SECONDS]. It needs root, faketime, and Ceph from `test/tools/ceph-s3 up`. */
import "../support/setup.ts";
import { soak } from "./soak.ts";

const [seed = 1, seconds = 600, ...extra] = process.argv.slice(2).map(Number);
if (!Number.isInteger(seed) || !Number.isInteger(seconds) || seconds < 1 || extra.length > 0) {
  console.error("usage: npm run soak -- [SEED] [SECONDS]");
  process.exit(2);
}

// An interrupted soak still unmounts its disk and empties its bucket.
const interrupted = new AbortController();
for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interrupted.abort(new Error(`ended by ${name}`)));

console.error(`Soaking for ${seconds} s with seed ${seed}...`);
const result = await soak(seed, seconds, interrupted.signal);
console.log(JSON.stringify({ seed, seconds, ...result }, undefined, 2));
process.exitCode = result.problems.length > 0 ? 1 : 0;
