/** `npm run screenshot`: makes the README's picture of the console from sample logs. It needs Chromium. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import { fleetSamples } from "./demo/fleet-samples.ts";

const COMMAND = resolve("dist/cordwood.cjs");
const END_MS = Date.parse("2026-03-01T15:00:00Z");

const scratch = fs.mkdtempSync(join(tmpdir(), "cordwood-"));
const env = {
  PATH: process.env.PATH,
  CORDWOOD_ARCHIVE: join(scratch, "archive"),
  CORDWOOD_DATA_DIR: join(scratch, "data"),
  CORDWOOD_SETTINGS: "/dev/null",
  CORDWOOD_ENVIRONMENT_FILE: "/dev/null",
};
for (const { host, stream, text } of fleetSamples(END_MS)) {
  const path = join(scratch, `${stream}.log`);
  fs.writeFileSync(path, text);
  execFileSync(process.execPath, [COMMAND, "import", "--host", host, "--stream", stream, path], { env });
}
execFileSync(process.execPath, [COMMAND, "maintain"], { env });

const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium" });
const server = spawn(process.execPath, [COMMAND, "ui", "--port", "0", "--no-open"], { env });
try {
  const [link] = await once(createInterface({ input: server.stdout }), "line");
  const page = await browser.newPage({ viewport: { width: 1360, height: 760 }, deviceScaleFactor: 1.5 });
  await page.goto(
    link.replace("#", `?q=${encodeURIComponent("request OR 504 OR migration")}&until=2026-03-01T14:55:00Z#`),
  );
  await page.locator(".fold").first().click();
  await page.getByRole("heading", { name: "Fields" }).waitFor();
  await page.getByRole("button", { name: "Stop" }).waitFor({ state: "hidden" });
  await page.screenshot({ path: "assets/console.png" });
} finally {
  server.kill();
  await browser.close();
  fs.rmSync(scratch, { recursive: true });
}
