/** Objects that a shipper puts in the bucket which `sources.s3` names. */
import { gzipSync } from "node:zlib";
import { DAY_MS } from "../machine/clock.ts";
import { excuseDoubles } from "../oracle/doubles.ts";
import { textOf } from "../oracle/lines.ts";
import { checkBucketTaken } from "../oracle/sources.ts";
import { BUCKET_URL, PRIVACIES } from "../settings.ts";
import { maintain } from "./running.ts";

/** Adds lines to an object, or makes it. S3 gives an object's time to the second, and no line may be later than that. */
function addLines(world, random, key, ageMs = 0) {
  const facts = { log: "edge", writtenMs: world.clock.trueMs - ageMs - 1000, isDated: true };
  const lines = [...(world.objects.get(key) ?? []), ...world.lines.add(random.pick([1, 3, 14]), facts)];
  world.objects.set(key, lines);
  world.bucket.put(key, key.endsWith(".gz") ? gzipSync(textOf(lines)) : Buffer.from(textOf(lines)));
}

/** Some objects come days late, and a later object may get an earlier key. */
function deliver(world, random) {
  for (let left = random.between(1, 3); left > 0; left--) {
    const ageMs = random.pick([0, 0, 0, 1, 5]) * DAY_MS;
    const day = new Date(world.clock.trueMs - ageMs).toISOString().slice(0, 10);
    const name = `${random.between(100, 999)}-${world.lines.all.length}.log${random.pick(["", ".gz"])}`;
    addLines(world, random, `edge/date=${day}/${name}`, ageMs);
  }
}

const afterDelivery = (act) => (world, random) => {
  deliver(world, random);
  return act(world, random);
};

export const BUCKET = {
  "deliver objects": [3, deliver],
  "deliver objects and maintain": [3, afterDelivery((world) => maintain(world))],
  "deliver objects and kill the maintainer": [
    3,
    afterDelivery(async (world, random) => {
      if (!world.isMounted || world.settingsFile !== "whole") return;
      const env = { CORDWOOD_DATA_DIR: world.path("maintainer") };
      await world.command(["maintain"], { env, killAtChange: random.between(0, random.pick([30, 120])) });
    }),
  ],
  "let an object grow": [
    2,
    (world, random) => {
      const key = random.pick([...world.objects.keys()]);
      if (!key) return;
      const earlier = world.objects.get(key);
      for (const line of earlier) line.hasGrown = true;
      if (world.setUp.rules.edge.encrypt || world.hasChangedBucketRule) excuseDoubles(earlier, "grown object");
      addLines(world, random, key);
    },
  ],
  "import the bucket": [
    1,
    async (world) => {
      if (!world.isMounted || world.settingsFile !== "whole" || world.host.wasKilled) return;
      const { status, stderr } = await world.command(["import", BUCKET_URL]);
      if (status === 0) checkBucketTaken(world);
      else if (world.objects.size > 0) world.fail("an import of the bucket failed for no reason", stderr);
    },
  ],
  "change the bucket's protection": [
    1,
    (world, random) => {
      world.setUp.rules.edge = random.pick(PRIVACIES);
      world.hasChangedBucketRule = true;
      const grown = [...world.objects.values()].flat().filter(({ hasGrown }) => hasGrown);
      excuseDoubles(grown, "grown object");
      world.configure();
    },
  ],
};
