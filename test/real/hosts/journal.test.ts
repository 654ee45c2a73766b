/** Real journal files, read by the real journalctl. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { expect, test } from "vitest";
import { expectEachOnce, killedRun } from "../../support/hosts.ts";
import { jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const WRITER = execFileSync(`${ROOT}/test/tools/journal-remote`, { encoding: "utf8" }).trim();
const RUN = ["run", "-s", "state"];
const START_US = Date.parse("2026-03-01") * 1000;

/** An entry in the journal's export format, with its message as bytes. */
function entry(n, message) {
  const length = Buffer.alloc(8);
  length.writeUInt32LE(Buffer.byteLength(message));
  const head = `__REALTIME_TIMESTAMP=${START_US + n * 1000}\n__MONOTONIC_TIMESTAMP=${n + 1}\n_BOOT_ID=${"ab".repeat(16)}\nMESSAGE\n`;
  return Buffer.concat([Buffer.from(head), length, Buffer.from(`${message}\n\n`)]);
}

function host(more = "every: 0") {
  const box = sandbox();
  box.settings(`logrotate: []\nsources: { journal: { directory: journal, ${more} } }`);
  fs.mkdirSync(box.path("journal"));
  const log = (file, from, count, tail = "") => {
    const input = Buffer.concat(
      Array.from({ length: count }, (_, at) => entry(from + at, `line-${from + at} ${tail}`)),
    );
    execFileSync(WRITER, [`--output=${box.path("journal", `${file}.journal`)}`, "-"], { input, stdio: "pipe" });
  };
  return Object.assign(box, { log, text: () => box.archived().join("") });
}

test("killed runs leave each entry in the archive once", async () => {
  const box = host();
  let kills = 0;
  for (let round = 0; round < 8; round++) {
    // The first round is more than one batch.
    box.log(`file${round >> 1}`, round * 1000, 1000, "x".repeat(round === 0 ? 20_000 : 10));
    kills += await killedRun(box, RUN, [0, 150, 5, 30][round % 4]);
  }
  await box.ok(...RUN);
  const keys = box.keys();
  await box.ok(...RUN);
  expect([kills > 2, box.keys()]).toEqual([true, keys]);
  expectEachOnce(box.text(), 8000);
  const { stdout } = await box.ok(
    "search",
    "line-7500",
    "--since",
    "2026-03-01T00:00:07Z",
    "--until",
    "2026-03-01T00:00:08Z",
  );
  expect(jsonLines(stdout)).toMatchObject([{ MESSAGE: "line-7500 xxxxxxxxxx" }]);
});

test("a cursor that was vacuumed away is reported once, and marked in the archive", async () => {
  const box = host();
  box.log("old", 0, 10);
  await box.ok(...RUN);
  box.log("old", 10, 10);
  box.log("new", 20, 10);
  fs.rmSync(box.path("journal/old.journal"));
  const gap = "between 2026-03-01T00:00:00.009Z and 2026-03-01T00:00:00.020Z";
  expect(await box.cordwood(...RUN)).toMatchObject({ status: 1, stderr: expect.stringContaining(gap) });
  await box.ok(...RUN);
  const messages = jsonLines(box.text()).map(({ MESSAGE }) => MESSAGE);
  expect([messages.length, messages.filter((each) => each.includes(gap)).length]).toEqual([21, 1]);
  expect(messages).toContain("line-20 ");
});

test("redaction sees into messages that journalctl prints as bytes, and --force does not wait", async () => {
  const box = host("redact: [ip, email]");
  box.log("a", 0, 1, "\x1b[31m203.0.113.7\x1b[0m é\nann@example.org [1,2]");
  await box.ok(...RUN);
  box.log("a", 1, 1);
  await box.ok(...RUN);
  expect(jsonLines(box.text())).toMatchObject([{ MESSAGE: "line-0 \x1b[31m[ip]\x1b[0m é\n[email] [1,2]" }]);
  await box.ok(...RUN, "--force");
  expectEachOnce(box.text(), 2);
});
