import { expect, test } from "vitest";
import { importAged } from "../../support/aged-logs.ts";
import { s3Server } from "../../support/s3-server.ts";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

/** Three archives: in DEEP_ARCHIVE, in GLACIER and warm. */
async function frozen() {
  const server = await s3Server();
  const box = sandbox(server.env);
  await importAged(box, "app", [3, 2, 1]);
  await box.ok("maintain");
  const keys = server.bucket.keys("archives/");
  server.bucket.transition(keys[0], "DEEP_ARCHIVE");
  server.bucket.transition(keys[1], "GLACIER");
  const asked = () => server.requests.filter(({ operation }) => operation === "RestoreObject").map(({ key }) => key);
  return { server, box, keys, asked };
}

test("it shows size, cost and wait, and thaws nothing until it is told to", async () => {
  const { box, keys, asked } = await frozen();
  const unasked = await box.cordwood("restore", "--speed", "Bulk");
  expect(unasked).toMatchObject({ status: 2, stdout: expect.stringContaining(keys[0]) });
  expect(unasked.stderr).toMatch(/2 archives, [\d.]+ K?B.*\$0\.0001.*48 hours.*--yes/s);

  box.settings("prices: { GLACIER: { standard: 1000000 } }");
  const [row, ...others] = jsonLines((await box.ok("restore", "age2", "--dry-run", "--json")).stdout);
  expect([row.key, row.state, row.waitMinutes, others]).toEqual([keys[1], "frozen", 300, []]);
  expect(row.cost).toBeCloseTo((1e6 * row.storedBytes) / 2 ** 30, 3);
  expect((await box.ok("restore", "--since", "36h")).stderr).toContain("Nothing to restore");
  expect(asked()).toEqual([]);
});

test("speed and days reach S3, asking twice is harmless, and --wait ends when they can be read", async () => {
  const { server, box, keys, asked } = await frozen();
  expect((await box.ok("restore", "--yes", "--speed", "expedited", "--days", "3")).stderr).toContain("no expedited");
  expect(keys.map((key) => server.bucket.objects.get(key).restore)).toEqual([
    { speed: "Standard", days: 3 },
    { speed: "Expedited", days: 3 },
    undefined,
  ]);
  let looks = 0;
  server.intercept = ({ operation }) =>
    void (operation === "HeadObject" && ++looks > 4 && server.bucket.finishRestores());
  expect(jsonLines((await box.ok("restore", "--wait", "--json")).stdout)).toMatchObject(
    Array(2).fill({ state: "readable" }),
  );
  expect((await box.ok("cat")).stdout).toMatch(/age3\n.*age2\n.*age1\n/);
  expect(asked()).toHaveLength(2);
});

test("a lost reply is no failure, and a refusal holds up no other archive", async () => {
  const { server, box, keys } = await frozen();
  server.intercept = ({ operation, key }) =>
    operation === "RestoreObject" && key === keys[0] ? { status: 403, code: "AccessDenied" } : undefined;
  const refused = await box.cordwood("restore", "--yes", "--json");
  expect([refused.status, ...jsonLines(refused.stdout).map(({ state }) => state)]).toEqual([1, "frozen", "thawing"]);
  server.intercept = () => undefined;
  server.fail("RestoreObject", { dropReply: true });
  expect((await box.ok("restore", "--yes")).stderr).toContain("2 thawing");
});

test.each([
  ["--days", "0"],
  ["--speed", "fast"],
])("%s %s is a wrong call", async (...flags) => {
  expect((await sandbox().cordwood("restore", ...flags)).status).toBe(2);
});
