import { setTimeout as sleep } from "node:timers/promises";
import { test } from "vitest";
import { EveryFeature, WANTS_EVERY_FEATURE } from "../../support/every-feature.ts";
import { auditFiles, EACH_LINE_ONCE } from "../../support/host.ts";
import { Killer } from "../../support/killer.ts";
import { LIVE_MODES, LiveHost } from "../../support/live-host.ts";
import { seeded } from "../../support/random.ts";
import { sized } from "../../support/scale.ts";

const MODES = Object.keys(LIVE_MODES);
const KILLS_EACH = Math.ceil(sized(40, 200) / MODES.length);

test.concurrent.for(MODES)(
  `${KILLS_EACH} kills at random moments of run leave each line archived once: %s`,
  async (mode, { expect, onTestFinished }) => {
    const box = new LiveHost();
    onTestFinished(() => box.remove());
    const features = WANTS_EVERY_FEATURE ? new EveryFeature(box) : undefined;
    await box.begin(LIVE_MODES[mode], { settings: "writers: {quiet_period: 0}", features });
    const killer = new Killer(seeded(MODES.indexOf(mode)));
    const args = box.args("run", "--force", "--verbose");
    await killer.run(box, args, 0);
    // With keep_tail, a run archives nothing until the writer has added enough, however many runs that takes.
    const giveUpAtMs = Date.now() + 120_000;
    while (killer.counts.kills < KILLS_EACH || (box.archived().length < 3 && Date.now() < giveUpAtMs))
      await killer.run(box, args, 0.9);

    const count = await box.end();
    // A dated name is taken for the rest of its second.
    if (mode === "dateext") await sleep(1000);
    await box.ok(...box.args("run", "--force", "--wait-for-state-lock"));
    expect(box.archived().length).toBeGreaterThan(2);
    expect(auditFiles(box.archived().map(String), count)).toEqual(EACH_LINE_ONCE);
    await box.ok("verify", "--read");
    if (!features) return;

    expect(box.keys().filter((key) => !EveryFeature.KEY.test(key))).toEqual([]);
    await box.ok("maintain", ...features.identityFlags);
    const found = await box.ok("search", "line", ...features.identityFlags);
    expect(auditFiles([found.stdout], count)).toEqual(EACH_LINE_ONCE);
    await box.ok("verify", "--read", ...features.identityFlags);
  },
);
