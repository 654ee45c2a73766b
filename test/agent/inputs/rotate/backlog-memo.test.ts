import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { host } from "../../../support/host.ts";

async function idleHost() {
  const box = host().block("rotate 5; create; weekly");
  box.append("1\n");
  await box.ok(...box.args("run", "-f"));
  await sleep(2100);
  await box.ok(...box.args("run"));
  expect(fs.existsSync(box.path("data/backlog-checked"))).toBe(true);
  return box;
}

test.each([
  ["a late writer adds to the newest rotated file", (box) => fs.appendFileSync(box.path("logs/app.log.1"), "2\n")],
  ["a rotated file appears", (box) => box.write("logs/app.log.3", "2\n")],
])("after an idle run, the next run notices that %s", async (_, change) => {
  const box = await idleHost();
  change(box);
  await box.ok(...box.args("run"));
  const lines = box.keys().map((key) => String(gunzipSync(fs.readFileSync(box.path("archive", key)))));
  expect(lines.sort()).toEqual(["1\n", "2\n"]);
});
