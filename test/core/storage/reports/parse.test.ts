import fc from "fast-check";
import { expect, test } from "vitest";
import { batchesOf } from "../../../../core/base/aws/log-batches.ts";
import { DamagedError, NewerFormatError } from "../../../../core/base/errors.ts";
import { thresholdsOf } from "../../../../core/monitoring/alerts/thresholds.ts";
import { applyReport } from "../../../../core/monitoring/fleet/apply-report.ts";
import { HOST, newHost } from "../../../../core/monitoring/fleet/hosts.ts";
import { embed } from "../../../../core/monitoring/metrics/embedded.ts";
import { measureReport } from "../../../../core/monitoring/metrics/measurements.ts";
import { parseReport } from "../../../../core/storage/reports/parse.ts";
import { encodeReport, REPORT_LIMITS, toSafeLine } from "../../../../core/storage/reports/report.ts";
import { decodeDocument, encodeDocument } from "../../../../core/storage/store/documents.ts";
import { logReport, report } from "../../../support/alerts.ts";

const KEY = "reports/web1/a.json";
const RUNS = { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 3000) };
const SAMPLE = report({
  atMs: 1e12,
  logs: [logReport({ rotations: 1, bytesIn: 9, bytesOut: 3, failures: ["f"], writers: ["w"] })],
  disks: [{ path: "/", freeBytes: 1, usedPercent: 95 }],
});
const limits = thresholdsOf({ learn_for: 0 });

/** It is refused, or all that is made of it can be stored and read again. */
function survives(body) {
  let parsed: ReturnType<typeof parseReport>;
  try {
    parsed = parseReport(body, KEY);
  } catch (error) {
    return error instanceof DamagedError || error instanceof NewerFormatError;
  }
  const host = [SAMPLE, parsed, SAMPLE].reduce(
    (was, each, at) => applyReport(was, "web1", each, at * 1e7, limits),
    newHost("web1"),
  );
  const events = measureReport(parsed).map((each) => embed(each, { archive: "a", isPerHost: true }, 2e12));
  expect([...batchesOf(events)].flat().map(({ message }) => JSON.parse(message).Host)).toEqual(
    events.map(() => "web1"),
  );
  return decodeDocument(HOST, encodeDocument(HOST, host), "host").name === "web1";
}

function pathsOf(value) {
  const inner = typeof value === "object" ? Object.entries(value) : [];
  return inner.flatMap(([key, field]) => [[key], ...pathsOf(field).map((path) => [key, ...path])]);
}

test("no bytes crash the parser", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const edited = edits.map((list) =>
    list.reduce((body, [at, byte]) => body.fill(byte, at % body.length, (at % body.length) + 1), encodeReport(SAMPLE)),
  );
  const cut = fc.nat(600).map((length) => encodeReport(SAMPLE).subarray(0, length));
  fc.assert(
    fc.property(fc.oneof(edited, cut, fc.uint8Array().map(Buffer.from), fc.json().map(Buffer.from)), survives),
    RUNS,
  );
});

test("no value in any field crashes what is done with a report", () => {
  const whole = { version: 1, ...SAMPLE };
  const odd = fc.constantFrom(
    -1,
    0,
    0.5,
    1e308,
    2 ** 53 - 1,
    8.64e15,
    253402214400000,
    "__proto__",
    "",
    null,
    "\ud800",
  );
  const change = fc.tuple(
    fc.constantFrom(...pathsOf(whole)),
    fc.oneof(odd, fc.jsonValue(), fc.string({ unit: "binary" })),
  );
  const changed = change.map(([path, value]) => {
    const copy = structuredClone(whole);
    path.slice(0, -1).reduce((at, key) => at[key], copy)[path.at(-1)] = value;
    return Buffer.from(JSON.stringify(copy));
  });
  fc.assert(fc.property(changed, survives), RUNS);
});

test.each([
  ["deep nesting", "[".repeat(1e6) + "]".repeat(1e6), "no valid"],
  ["a huge list", JSON.stringify({ version: 1, ...SAMPLE, logs: Array(1e6).fill(0) }), "no valid logs"],
  ["too many bytes", " ".repeat(REPORT_LIMITS.bytes + 1), "larger than the limit"],
  ["a newer version", '{"version":2}', "newer than this release"],
  ["text, which is not quoted", "a private line", /json is not JSON$/],
])("%s is refused", (_, body, words) => {
  expect(() => parseReport(Buffer.from(body), KEY)).toThrow(words);
});

test("the host is the key's", () => {
  expect(parseReport(encodeReport(report({ host: "db1" })), KEY).host).toBe("web1");
  for (const key of ["reports/../a.json", "reports/a/b/c.json", "archives/web1/a.json"]) {
    expect(() => parseReport(encodeReport(SAMPLE), key)).toThrow("not the key of a report");
  }
});

test("a host with more than a report can hold sends a valid one, with its failures", () => {
  const long = toSafeLine("語".repeat(1000));
  const logs = Array.from({ length: 3000 }, (_, at) =>
    logReport({ path: long, stream: long, failures: at === 2999 ? ["f"] : [] }),
  );
  expect(parseReport(encodeReport(report({ logs })), KEY).logs[0].failures).toEqual(["f"]);
});
