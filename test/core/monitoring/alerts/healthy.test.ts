/** A month of healthy traffic, with daily and weekly cycles and noise, raises nothing under the default thresholds. */
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { inspectArchive } from "../../../../core/monitoring/alerts/rules/archives.ts";
import { thresholdsOf } from "../../../../core/monitoring/alerts/thresholds.ts";
import { applyReport } from "../../../../core/monitoring/fleet/apply-report.ts";
import { newHost } from "../../../../core/monitoring/fleet/hosts.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { HOUR_MS, logReport, report } from "../../../support/alerts.ts";
import { collect, encodeArchive } from "../../../support/archives.ts";
import { sandbox } from "../../../support/sandbox.ts";

const MONDAY_MS = Date.UTC(2026, 2, 2);
const MONTH_HOURS = 31 * 24;
const limits = thresholdsOf(undefined);

/** Bytes an hour, by the hour of the day and the day of the week. */
const SHAPES = {
  web: (hour, day) => (day > 4 ? 0.3 : 1) * 4e8 * (1.03 - Math.cos((hour / 12) * Math.PI)),
  office: (hour, day) => (day < 5 && hour >= 9 && hour < 18 ? 2e8 : 0),
  nightly: (hour) => (hour === 3 ? 1e9 : 0),
  weekly: (hour, day) => (day === 6 && hour === 2 ? 5e9 : 1e4),
  rare: (hour, day) => (day === 2 && hour === 7 ? 300 : 0),
};

/** The rules that fire over hourly reports, with rotation at midnight. `change` may alter an hour's bytes. */
function simulate(startHour, noise, change = (bytes, _name, _at) => bytes) {
  let host = newHost("web1");
  const sizes = {};
  for (let at = 0; at < MONTH_HOURS; at++) {
    const [hour, day] = [(startHour + at) % 24, Math.floor((startHour + at) / 24) % 7];
    const logs = Object.entries(SHAPES).map(([name, shape], index) => {
      const bytes = change(shape(hour, day) * noise[(at * 5 + index) % noise.length], name, at);
      const sizeBytes = (sizes[name] ?? 0) + Math.round(bytes);
      sizes[name] = hour === 0 ? 0 : sizeBytes;
      return logReport({ path: name, sizeBytes, leftBytes: sizes[name], rotations: Number(hour === 0) });
    });
    const atMs = MONDAY_MS + (startHour + at) * HOUR_MS;
    host = applyReport(host, "web1", report({ atMs, logs }), atMs, limits);
  }
  return [
    ...new Set(host.outbox.flatMap(({ conditions }) => conditions.map(({ rule, subject }) => `${rule} ${subject}`))),
  ];
}

test("growth and quiet, from any hour of the week", () => {
  const noise = fc.array(fc.double({ min: 0.5, max: 2, noNaN: true }), { minLength: 97, maxLength: 97 });
  const isCalm = (startHour, factors) => void expect(simulate(startHour, factors)).toEqual([]);
  fc.assert(fc.property(fc.nat(167), noise, isCalm), { seed: 6, numRuns: 40 });
});

test("the same month with a fault in it raises that fault", () => {
  const during = (factor) => (bytes, name, at) => (name === "web" && at > 515 && at < 522 ? bytes * factor : bytes);
  expect(simulate(0, [1], during(30))).toEqual(["log-growing web"]);
  expect(simulate(0, [1], during(0))).toEqual(["log-quiet web"]);
});

test("error lines, with a nightly job that always fails a lot, and chains", async () => {
  const store = new DirectoryStore(sandbox().path("archive"));
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  let previous: object | undefined;
  const add = async (sequence, lines, share) => {
    vi.setSystemTime(MONDAY_MS + sequence * 6 * HOUR_MS);
    const content = "ERROR x\n".repeat(lines * share) + "INFO x\n".repeat(lines * (1 - share));
    const { key, bytes } = encodeArchive([Buffer.from(content)], {
      lastWrite: Date.now(),
      chain: { id: "c", sequence, previous },
    });
    await store.put(key, bytes);
    const { entry } = await indexArchive(store, key);
    previous = { key, headerSha256: entry.headerSha256 };
    await inspectArchive(store, entry, limits);
  };
  const fired = async () => {
    const notes = await Promise.all((await collect(store.list("state/alerts/"))).map(({ key }) => store.get(key)));
    return notes.flatMap(({ body }) => JSON.parse(body).conditions.map(({ rule }) => rule));
  };
  for (let at = 1; at <= MONTH_HOURS / 6; at++) {
    await add(
      at,
      (at % 28 > 19 ? 0.2 : 1) * [2000, 9000, 20_000, 6000][at % 4],
      at % 4 === 0 ? 0.09 : 0.01 + (at % 3) / 200,
    );
  }
  expect(await fired()).toEqual([]);
  await add(MONTH_HOURS / 6 + 1, 5000, 0.6);
  expect(await fired()).toEqual(["error-jump"]);
});
