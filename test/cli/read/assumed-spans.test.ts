/** An archive whose times were not read from its lines is never left out of a time range in silence. */
import fs from "node:fs";
import { describe, expect, test } from "vitest";
import { newKey } from "../../support/encryption.ts";
import { filesUnder, jsonLines, sandbox } from "../../support/sandbox.ts";

const KEY = newKey();
const MARCH_6 = ["--since", "2025-03-06", "--until", "2025-03-07"];
const stamped = (day) => `2025-03-${day}T12:00:00Z event day${day}\n`;
const bare = (day) => `an event with no time, on day${day}\n`;

/** Rotates a log twice. `keep_tail` leaves the line of 6 March for the second archive, which is of 14 March. */
async function rotatedWithTail(lineOf, rule = "") {
  const box = sandbox();
  const log = box.write("log/app.log", "");
  box.settings(`writers: { quiet_period: 1ms }\nlogs: [{ match: ${log}, keep_tail: 100${rule} }]`);
  const config = box.write("conf", `${log} {\nweekly\nrotate 3\ncopytruncate\n}\n`);
  for (const days of ["01 02 03 04 05 06 07", "08 09 10 11 12 13 14"]) {
    const lines = days.split(" ").map(lineOf).join("");
    box.write("log/app.log", box.read("log/app.log") + lines, `2025-03-${days.slice(-2)}T12:00Z`);
    await box.ok("run", "-f", "-s", box.path("state"), config);
  }
  return box;
}

const exported = (box) => filesUnder(box.path("audit")).filter((name) => name.includes("archives/"));

async function expireAll(box) {
  box.settings("retention: [{ expire: 30d }]");
  await box.ok("maintain");
}

describe("an encrypted archive that starts before the previous rotation", () => {
  test("is read by every command that has its key, and is named by one that has not", async () => {
    const box = await rotatedWithTail(stamped, `, encrypt: ${KEY.recipient}`);
    const withKey = [...MARCH_6, "--identity", box.write("key.txt", KEY.secret)];
    expect(await box.ok("search", "-c", "day06", ...withKey)).toMatchObject({ stdout: "1\n", stderr: "" });
    expect((await box.ok("cat", ...withKey)).stdout).toBe(stamped("06"));
    expect(jsonLines((await box.ok("query", "* | stats count() as n", "--json", ...withKey)).stdout)).toEqual([
      { n: 1 },
    ]);
    expect(await box.cordwood("search", "day06", ...MARCH_6)).toMatchObject({
      status: 3,
      stderr: expect.stringContaining("2 archives could not be read"),
    });
    expect((await box.ok("ls", ...MARCH_6)).stderr).toContain("left out 1 archive, encrypted or not indexed yet");
    await box.ok("export", box.path("audit"), ...MARCH_6);
    expect(exported(box)).toHaveLength(2);
  });

  test("is held, also when an earlier release marked only its assumed span", async () => {
    const box = await rotatedWithTail(stamped, `, encrypt: ${KEY.recipient}`);
    fs.rmSync(box.path("archive/catalog/_spans"), { recursive: true });
    const [held] = jsonLines((await box.ok("hold", "add", ...MARCH_6, "--reason", "case", "--json")).stdout);
    expect(held).toMatchObject({ archives: 2, assumed: 2 });
    await expireAll(box);
    expect((await box.ok("cat", ...MARCH_6, "--identity", box.write("key", KEY.secret))).stdout).toBe(stamped("06"));
  });
});

test("encrypted lines that are stamped after the last write are found, or warned of without the key", async () => {
  const box = sandbox();
  box.settings(`logs: [{ match: "${box.path("*.log")}", encrypt: ${KEY.recipient} }]`);
  await box.ok("import", box.write("ahead.log.1", stamped("06"), "2025-03-05T23:00Z"));
  const unopened = await box.cordwood("search", "day06", ...MARCH_6);
  expect(unopened).toMatchObject({ status: 1, stderr: expect.stringContaining("left out 1 encrypted archive") });
  await box.ok("import", box.write("wiped.log.1", stamped("06"), "1980-01-01"));
  expect((await box.ok("cat", ...MARCH_6, "--identity", box.write("key", KEY.secret))).stdout).toBe(
    stamped("06").repeat(2),
  );
});

describe("an undated archive that starts before the previous rotation", () => {
  test("is counted in a warning, with and without roll-ups", async () => {
    const box = await rotatedWithTail(bare);
    const warning = "left out 1 undated archive (no timestamps could be read), assumed to start after the time range";
    const range = [...MARCH_6, "--include-undated"];
    // A store with few archives gets no roll-ups.
    await box.ok(
      "import",
      ...[1, 2, 3, 4, 5, 6].map((n) => box.write(`other.log.${n}`, stamped(`2${n}`), "2025-03-30")),
    );
    await box.ok("maintain");
    for (const command of [["search", "day06"], ["query", "day06"], ["cat"], ["ls"], ["export", box.path("audit")]])
      expect((await box.cordwood(...command, ...range)).stderr, command[0]).toContain(warning);
    fs.rmSync(box.path("archive/rollups"), { recursive: true });
    expect((await box.cordwood("search", "day06", ...range)).stderr).toContain(warning);
  });

  test("outlives its policy under a hold, which a hold after its last write does not make it do", async () => {
    const box = await rotatedWithTail(bare);
    await box.ok("hold", "add", "--since", "2025-03-15", "--reason", "later");
    const { stdout: id, stderr } = await box.ok("hold", "add", ...MARCH_6, "--reason", "case");
    expect(stderr).toMatch(/Holding 2 archives.*includes 2 archives last written outside/s);
    await expireAll(box);
    expect(box.keys()).toHaveLength(2);
    await box.ok("hold", "release", id.trim());
    await box.ok("maintain");
    expect(box.keys()).toEqual([]);
  });
});

test("a hold counts and keeps an archive by the times that it had before it was dated again", async () => {
  const box = sandbox();
  await box.ok("import", box.write("app.log.1", "paid at 2025y04m01d 12h00\n", "2025-04-02"));
  await box.ok("redate", "--stream", "*", "--time-format", "%Yy%mm%dd %Hh%M");
  expect(jsonLines((await box.ok("ls", "--json")).stdout)).toMatchObject([{ timeSource: "stamps" }]);
  expect((await box.ok("hold", "add", ...MARCH_6, "--reason", "case")).stderr).toContain("Holding 1 archive");
  await expireAll(box);
  expect(box.keys()).toHaveLength(1);
});

test("an archive that is not indexed yet is held and exported for a time long before its last write", async () => {
  const box = sandbox();
  await box.ok("import", box.write("app.log.1", stamped("06") + stamped("20"), "2025-03-21"));
  fs.rmSync(box.path("archive/catalog"), { recursive: true });
  expect((await box.ok("ls", ...MARCH_6)).stderr).toContain("left out 1 archive, encrypted or not indexed yet");
  await box.ok("export", box.path("audit"), ...MARCH_6);
  expect(exported(box)).toHaveLength(1);
  expect((await box.ok("hold", "add", ...MARCH_6, "--reason", "case")).stderr).toContain("Holding 1 archive");
});
