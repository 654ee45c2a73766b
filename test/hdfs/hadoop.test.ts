/** The HDFS store on real Hadoop: its mini cluster, with two name nodes and two data nodes. */
import { randomBytes, randomUUID } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { parseLocation } from "../../core/storage/store/location.ts";
import { openStore } from "../../core/storage/store/open.ts";
import { readAll, storeConformance, uploadOf } from "../core/storage/store/conformance.ts";
import { Console } from "../support/console.ts";
import { hdfsHost, roundTrip } from "../support/hdfs/round-trip.ts";
import { audit, notarizedHost } from "../support/notarized.ts";
import { startServer } from "../support/outside-tools.ts";
import { expectQuickSearch, importDays } from "../support/rollup-scenario.ts";
import { execute, jsonLines, Sandbox } from "../support/sandbox.ts";
import { CERTIFICATE, KEY } from "../support/tls.ts";

const HOME = join(tmpdir(), "hadoop");
const BLOCK_BYTES = 1024 * 1024;
/** The user who starts a name node is its superuser. */
const SUPERUSER = "hdfs";
const scratch = new Sandbox();
let cluster: Awaited<ReturnType<typeof startServer>>;
let nameNodes: string[];

const control = async (command, node) => (await fetch(`${cluster.endpoint}/${command}/${node}`)).text();
const addressOf = (path = `/logs/${randomUUID()}`) => `webhdfs://${nameNodes.join(",")}${path}`;
const open = (address, user = SUPERUSER) =>
  openStore(parseLocation(address), { credentials: async () => ({ "user.name": user }) });

async function administer(path, query, method = "PUT") {
  const reply = await fetch(`http://${nameNodes[0]}/webhdfs/v1${path}?user.name=${SUPERUSER}&${query}`, { method });
  expect(reply.status).toBe(200);
  return reply;
}

/** Writes the key store and the ssl-server.xml that Hadoop looks for on its class path. */
async function writeTlsSettings() {
  const keyStore = scratch.path("server.p12");
  await execute("openssl", [
    "pkcs12",
    "-export",
    "-in",
    CERTIFICATE,
    "-inkey",
    KEY,
    "-out",
    keyStore,
    "-passout",
    "pass:secret",
  ]);
  const properties = Object.entries({
    location: keyStore,
    type: "pkcs12",
    password: "secret",
    keypassword: "secret",
  }).map(([name, value]) => `<property><name>ssl.server.keystore.${name}</name><value>${value}</value></property>`);
  scratch.write("conf/ssl-server.xml", `<configuration>${properties.join("")}</configuration>`);
}

beforeAll(async () => {
  await writeTlsSettings();
  const classPath = [scratch.path("conf"), HOME, fs.readFileSync(join(HOME, "classpath"), "utf8")].join(":");
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin/java") : "java";
  const flags = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx1g", "-Djava.net.preferIPv4Stack=true"];
  const properties = [`dfs.blocksize=${BLOCK_BYTES}`, "dfs.http.policy=HTTP_AND_HTTPS"];
  cluster = await startServer(java, [...flags, "-cp", classPath, "HdfsCluster", scratch.path("dfs"), ...properties], {
    cwd: scratch.dir,
    env: { HADOOP_USER_NAME: SUPERUSER },
  });
  nameNodes = [await control("http", 0), await control("http", 1)];
});

afterAll(async () => {
  await cluster?.stop();
  scratch.remove();
});

test("the cluster listens on loopback only", () => {
  const folder = `/proc/${cluster.pid}`;
  const sockets = fs.readdirSync(`${folder}/fd`).flatMap((fd) => {
    const stats = fs.statSync(`${folder}/fd/${fd}`, { throwIfNoEntry: false });
    return stats?.isSocket() ? String(stats.ino) : [];
  });
  const rows = ["tcp", "tcp6"].flatMap((table) => fs.readFileSync(`${folder}/net/${table}`, "utf8").split("\n"));
  const listening = rows
    .map((row) => row.trim().split(/\s+/))
    .filter((cells) => cells[3] === "0A" && sockets.includes(cells[9]));
  expect([...new Set(listening.map((cells) => cells[1].split(":")[0]))]).toEqual(["0100007F"]);
});

describe("the store suite", () => storeConformance(() => open(addressOf())));

test("a range may span blocks, and a key may hold what a URL must escape", async () => {
  const [store, content] = [await open(addressOf()), randomBytes(3 * BLOCK_BYTES)];
  const key = "a=b/c d+e%20&f?#é";
  await store.put(key, uploadOf(content));
  const [start, end] = [BLOCK_BYTES - 10, 2 * BLOCK_BYTES + 10];
  expect((await store.get(key, { start, end })).body.equals(content.subarray(start, end))).toBe(true);
  expect((await readAll(store, key)).equals(content)).toBe(true);
});

test("the permissions in docs/guides/hdfs.md let hosts add, readers read, and others do neither", async () => {
  await administer("/shared", "op=MKDIRS&permission=770");
  const entries = ["user:web1:rwx", "user:web2:rwx", "user:maintainer:rwx", "user:ann:r-x"];
  await administer("/shared", `op=MODIFYACLENTRIES&aclspec=${entries.flatMap((each) => [each, `default:${each}`])}`);
  const as = (user) => open(addressOf("/shared"), user);
  for (const host of ["web1", "web2"]) await (await as(host)).put(`archives/app/day/${host}/x`, Buffer.from(host));
  expect((await (await as("ann")).get("archives/app/day/web2/x")).body.toString()).toBe("web2");
  await expect((await as("ann")).delete("archives/app/day/web2/x")).rejects.toThrow("Permission denied");
  await expect((await as("ann")).put("archives/y", Buffer.of(1))).rejects.toThrow("Permission denied");
  await expect((await as("eve")).get("archives/app/day/web1/x")).rejects.toThrow("Permission denied");
  await (await as("maintainer")).delete("archives/app/day/web1/x");
  expect(await Array.fromAsync((await as("ann")).folders("archives/app/day/"))).toEqual(["web2"]);
});

test("an upload that passes the folder's quota leaves nothing", async () => {
  await administer("/small", "op=MKDIRS");
  await administer("/small", `op=SETQUOTA&storagespacequota=${3 * BLOCK_BYTES}`);
  const store = await open(addressOf("/small"));
  await expect(store.put("k", uploadOf(randomBytes(4 * BLOCK_BYTES)))).rejects.toThrow(/quota/i);
  const { ContentSummary } = await (await administer("/small", "op=GETCONTENTSUMMARY", "GET")).json();
  expect(ContentSummary.fileCount).toBe(0);
});

test("a search uses the roll-ups, and an auditor can check an export", async () => {
  const env = { CORDWOOD_ARCHIVE: addressOf(), HADOOP_USER_NAME: SUPERUSER };
  const { box } = await notarizedHost({ env });
  await importDays(box);
  await box.ok("maintain");
  await expectQuickSearch(box);
  await box.ok("verify");
  await box.ok("export", box.path("audit"));
  const { failed, output } = await audit(box, "audit");
  expect([failed, output]).toEqual([[], expect.stringContaining("Verification: OK")]);
});

test("every command works", async () => {
  const path = `/logs/${randomUUID()}`;
  const settings = `hdfs: { user: ${SUPERUSER} }\nlive: 1s\n`;
  const box = hdfsHost(addressOf(path), settings);
  const output = async (...args) => (await box.ok(...args)).stdout;
  const doctor = async () => jsonLines((await box.cordwood("doctor", "--json", box.path("app.conf"))).stdout);
  expect(await doctor()).toContainEqual(expect.objectContaining({ check: "archive", status: "ok" }));

  box.append("early status=500\n");
  await box.run();
  expect(await output("tail")).toContain("early");
  expect((await box.ok("status")).stderr).toContain("nothing has maintained");
  await box.run("-f");
  const old = box.write("old/billing.log", "2020-01-02T03:04:05 invoice\n", "2020-01-02T04:00:00Z");
  await box.ok("import", "--stream", "billing", old);
  await box.ok("ship");
  await box.ok("maintain");
  expect(await doctor()).toContainEqual(expect.objectContaining({ check: "maintained", status: "ok" }));
  expect((await output("search", "early")).match(/early/g)).toHaveLength(1);
  expect(await output("cat", "--stream", "billing")).toBe("2020-01-02T03:04:05 invoice\n");
  expect(jsonLines(await output("query", "status:500 | stats count() as n", "--json"))).toEqual([{ n: 1 }]);
  expect(await output("fields")).toContain("status");
  const [{ key }] = jsonLines(await output("ls", "--stream", "billing", "--json"));
  const stored = await (await administer(`${path}/${key}`, "op=OPEN", "GET")).arrayBuffer();
  expect(gunzipSync(stored).toString()).toContain("invoice");
  expect(await output("completion", "--candidates", "--", "search", "--stream", "bil")).toBe("billing\n");

  await box.ok("redate", "--stream", "billing", "--timezone", "Asia/Tokyo");
  expect(await output("search", "invoice", "--until", "2020-01-01T20:00:00Z")).toContain("invoice");
  expect((await box.ok("restore", "--stream", "billing")).stderr).toContain("no archive in HDFS is frozen");
  await box.ok("maintain", "--rebuild");

  const ui = await (await Console.start(box)).signIn();
  onTestFinished(() => void ui.child.kill());
  expect(JSON.stringify(await ui.json("archive"))).toContain("billing");

  await box.ok("hold", "add", "--stream", "billing", "--reason", "Case 1");
  box.configureCordwood(`${settings}retention: [{ streams: billing, expire: 1d }]`);
  expect(await output("retention", "plan")).toContain("no tiers in HDFS");
  const maintainLater = async (days) => {
    box.aheadMs = days * 86_400_000;
    expect(await box.later("maintain")).toMatchObject({ status: 0 });
    return jsonLines(await output("ls", "--stream", "billing", "--json")).length;
  };
  expect([await maintainLater(0), await maintainLater(2)]).toEqual([1, 1]);
  await box.ok("hold", "release", jsonLines(await output("hold", "list", "--json"))[0].id);
  expect(await maintainLater(4)).toBe(0);
  await box.ok("verify", "--read");

  box.write("root/etc/logrotate.conf", "");
  const installed = await box.ok("install", "--root", box.path("root"), "--archive", addressOf(path));
  expect(installed.stdout + installed.stderr).toContain("Archives go to HDFS");
  expect(await box.cordwood("policy", "host")).toMatchObject({ status: 2, stderr: expect.stringContaining("hdfs.md") });
});

test("a round trip over TLS, in which the standby takes over", async () => {
  const address = `swebhdfs://${await control("https", 0)},${await control("https", 1)}/logs/tls`;
  await roundTrip(hdfsHost(address, `hdfs: { user: ${SUPERUSER}, ca: ${CERTIFICATE} }`), () => control("activate", 1));
  await control("activate", 0);
});

test("a round trip in which the active name node goes down", async () => {
  await roundTrip(hdfsHost(addressOf(), `hdfs: { user: ${SUPERUSER} }`), async () => {
    await control("stop", 0);
    await control("activate", 1);
  });
});
