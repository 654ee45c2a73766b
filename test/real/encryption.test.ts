/** Encrypted archives beside Debian's age, and the paths that `npm test` has no time for. */
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { parseRecipients } from "../../core/base/age/keys.ts";
import { CHUNK_BYTES } from "../../core/base/age/payload.ts";
import { daysAgo } from "../support/aged-logs.ts";
import { withLog } from "../support/alerts.ts";
import { deploy } from "../support/cloud.ts";
import { Console } from "../support/console.ts";
import { encryptedArchive, everythingIn } from "../support/encryption.ts";
import { host } from "../support/host.ts";
import { filesUnder, jsonLines, ROOT, sandbox } from "../support/sandbox.ts";

function keygen(box, name = "key.txt") {
  const file = box.path(name);
  execFileSync("age-keygen", ["-o", file], { stdio: "pipe" });
  return { file, recipient: execFileSync("age-keygen", ["-y", file], { encoding: "utf8" }).trim() };
}

const age = ({ file }, input) => spawnSync("age", ["-d", "-i", file], { input, maxBuffer: 1e8 });
const opened = ({ file }, path) =>
  execFileSync("bash", ["-c", 'set -o pipefail; age -d -i "$0" "$1" | zcat', file, path], { encoding: "utf8" });

test("age opens archives on both sides of a chunk's edge, for each recipient, and refuses damaged chunks", async () => {
  const box = sandbox();
  const keys = [keygen(box, "a"), keygen(box, "b")];
  const recipients = parseRecipients(keys.map(({ recipient }) => recipient));
  const sealedWith = async (bytes) => {
    const content = randomBytes(bytes);
    const archive = await encryptedArchive(content, recipients);
    const [first, second] = keys.map((key) => age(key, archive.body));
    expect([first.status, second.status, first.stdout.equals(second.stdout)]).toEqual([0, 0, true]);
    expect(gunzipSync(first.stdout).equals(content)).toBe(true);
    return { ...archive, gzipBytes: first.stdout.length };
  };
  for (const edge of [CHUNK_BYTES, 2 * CHUNK_BYTES, 3 * CHUNK_BYTES]) {
    const overhead = (await sealedWith(edge - 800)).gzipBytes - (edge - 800);
    for (const wanted of [edge - 1, edge, edge + 1])
      expect((await sealedWith(wanted - overhead)).gzipBytes).toBe(wanted);
  }
  await sealedWith(1);
  const { header, body } = await sealedWith(3_500_000);
  const edgeAt = (chunk) => header.length + 16 + chunk * (CHUNK_BYTES + 16);
  const [start, second, third, rest] = [
    [0, edgeAt(1)],
    [edgeAt(1), edgeAt(2)],
    [edgeAt(2), edgeAt(3)],
    [edgeAt(3)],
  ].map((range) => body.subarray(...range));
  const changed = Buffer.from(second).fill(second[0] ^ 1, 0, 1);
  for (const pieces of [
    [start, changed, third, rest],
    [start, second, third],
    [start, third, second, rest],
  ])
    expect(age(keys[0], Buffer.concat(pieces)).status).toBe(1);
});

test("age opens the journal, the members of a tar, and live lines, as docs/guides/encryption.md says", async () => {
  const box = host().block("size 1G");
  const key = keygen(box);
  const journal = `sources: { journal: { directory: journal, encrypt: ${key.recipient} } }`;
  box.settings(`live: 1s\nlogs: { match: [app.log, old.tar], encrypt: ${key.recipient} }\n${journal}`);
  fs.mkdirSync(box.path("journal"));
  const writer = execFileSync(`${ROOT}/test/tools/journal-remote`, { encoding: "utf8" }).trim();
  const input = `__REALTIME_TIMESTAMP=1772359200000000\n__MONOTONIC_TIMESTAMP=1\n_BOOT_ID=${"ab".repeat(16)}\nMESSAGE=hunter2\n\n`;
  execFileSync(writer, [`--output=${box.path("journal/a.journal")}`, "-"], { input, stdio: "pipe" });
  box.write("unpacked/member.log", "hunter2 in a tar\n");
  execFileSync("tar", ["-cf", box.path("old.tar"), "-C", box.path("unpacked"), "member.log"]);
  box.append("hunter2 live\n");
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  await box.ok("import", box.path("old.tar"));

  expect(everythingIn(box.path("archive"), box.path("data"))).not.toContain("hunter2");
  expect(box.keys().map((each) => opened(key, box.path("archive", each)))).toEqual(
    Array(2).fill(expect.stringContaining("hunter2")),
  );
  const [object] = filesUnder(box.path("archive/live"));
  const armored = gunzipSync(fs.readFileSync(box.path("archive/live", object)));
  expect(String(gunzipSync(age(key, armored).stdout))).toBe("hunter2 live\n");
  expect((await box.ok("tail", "-n", "1", "--identity", key.file)).stdout).toContain("hunter2");
  const rows = jsonLines((await box.cordwood("doctor", "--json", box.path("rotate.conf"))).stdout);
  expect(rows.filter(({ check }) => check === "encryption")).toMatchObject([{ status: "ok" }, { status: "ok" }]);
});

test("a lost data directory doubles no line", async () => {
  const box = host().block("rotate 3; compress; delaycompress; create");
  const key = keygen(box);
  box.settings(`logs: { match: app.log, stream: app, encrypt: ${key.recipient} }`);
  for (const line of ["one\n", "two\n"]) {
    box.append(line);
    expect((await box.run("-f")).status).toBe(0);
  }
  fs.rmSync(box.path("data"), { recursive: true });
  box.append("three\n");
  expect((await box.run("-f")).status).toBe(0);
  expect((await box.ok("cat", "--identity", key.file)).stdout).toBe("one\ntwo\nthree\n");
});

test("maintain indexes with --identity, and verify then decrypts with it", async () => {
  const box = sandbox();
  const key = keygen(box);
  box.settings(`logs: { match: app.log, encrypt: ${key.recipient} }`);
  await box.ok("import", box.write("app.log", "2026-03-01T10:00:00Z hunter2\n"));
  await box.ok("maintain");
  expect(filesUnder(box.path("archive/index"))).toEqual([]);
  expect((await box.ok("maintain", "--identity", keygen(box, "other").file)).stderr).toContain("no index was made");
  await box.ok("maintain", "--identity", key.file);
  expect(jsonLines((await box.ok("ls", "--json")).stdout)).toMatchObject([
    { state: "indexed", encrypted: true, lines: 1 },
  ]);
  await box.ok("verify", "--read", "--identity", key.file);
  const secret = /AGE-SECRET-KEY-1\w+/.exec(box.read("key.txt"))[0];
  const { status, stderr } = await box.cordwood("search", "hunter2", "--identity", secret);
  expect([status, stderr.includes(secret)]).toEqual([2, false]);
});

test("holds and expiry need no key", async () => {
  const box = sandbox();
  const key = keygen(box);
  box.settings(`logs: { match: "*.log", encrypt: ${key.recipient} }\nretention: { expire: 90d }`);
  await box.ok("import", box.write("new.log", "new\n"));
  await box.ok("hold", "add", "--stream", "old", "--reason", "audit");
  await box.ok("import", "--stream", "old", box.write("old.log", "old\n", daysAgo(400)));
  await box.ok("maintain");
  expect(box.keys()).toHaveLength(2);
  await box.ok("hold", "release", jsonLines((await box.ok("hold", "list", "--json")).stdout)[0].id);
  await box.ok("maintain");
  expect(box.keys().map((each) => opened(key, box.path("archive", each)))).toEqual(["new\n"]);
  await box.ok("verify", "--read");
});

test("the console names encrypted archives, and reads them with --identity", async () => {
  const box = sandbox();
  const key = keygen(box);
  box.settings(`logs: { match: app.log, encrypt: ${key.recipient} }`);
  await box.ok("import", box.write("app.log", "2026-03-01T10:00:00Z hunter2\n"));
  const answerWith = async (...flags) => {
    const ui = await (await Console.start(box, ...flags)).signIn();
    onTestFinished(() => ui.stop());
    return JSON.stringify(await ui.events("query", { query: "*", limit: 10 }));
  };
  expect(await answerWith()).toContain(`"key":"${box.keys()[0]}","kind":"encrypted"`);
  expect(await answerWith("--identity", key.file)).toContain("hunter2");
});

test("the stack takes encrypted archives from a confined host, and indexes them once it has the identity", async () => {
  const [key, other] = [keygen(sandbox()), keygen(sandbox())];
  const cloud = await deploy("stack: { identity_secret: cordwood/identity }");
  cloud.secrets.values["cordwood/identity"] = fs.readFileSync(other.file, "utf8");
  const [web1, reader] = [withLog(cloud.machine("web1", "ConfinedHostPolicy")), cloud.machine("ann", "ReaderPolicy")];
  web1.settings(`${web1.read("cordwood.yaml")}\nlogs: { match: "*", encrypt: ${key.recipient} }\n`);
  expect(await web1.run("--force")).toMatchObject({ status: 0, stderr: "" });
  const callsBefore = cloud.iam.calls.length;
  const rows = jsonLines((await web1.cordwood("doctor", "--json", web1.path("rotate.conf"))).stdout);
  expect(rows.filter(({ check }) => check === "encryption")).toMatchObject([{ status: "ok" }]);
  // Doctor also tries five things that a host need not be allowed.
  const refused = cloud.iam.calls.splice(callsBefore).filter(({ isAllowed }) => !isAllowed);
  expect(refused.map(({ action, resource }) => `${action} ${resource.split(":::")[1]}`).sort()).toEqual([
    "s3:GetLifecycleConfiguration logs",
    "s3:GetObjectTagging logs/archives/tag-probe",
    "s3:ListBucket logs",
    "s3:ListBucket logs",
    "s3:PutObject logs/reports/web1/doctor-conditions.json",
  ]);
  await cloud.settle();
  expect([cloud.bucket.keys("archives/").length, cloud.bucket.keys("index/").length]).toEqual([1, 0]);

  cloud.secrets.values["cordwood/identity"] += fs.readFileSync(key.file, "utf8");
  await cloud.tick("Sweep");
  await cloud.tick("Rollup");
  expect(jsonLines((await reader.ok("ls", "--json")).stdout)).toMatchObject([
    { state: "indexed", encrypted: true, lines: 1 },
  ]);
  expect((await reader.ok("search", "one", "--identity", key.file)).stdout).toContain("one");
  await reader.ok("verify", "--read");
});
