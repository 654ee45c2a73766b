import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { formatLocation, parseLocation } from "../../../../core/storage/store/location.ts";
import { openStore } from "../../../../core/storage/store/open.ts";
import { UnavailableError } from "../../../../core/storage/store/store.ts";
import { RemoteException } from "../../../support/hdfs/namespace.ts";
import { hdfsHost, roundTrip } from "../../../support/hdfs/round-trip.ts";
import { hdfsServer } from "../../../support/hdfs/server.ts";
import { listen } from "../../../support/json-service.ts";
import { filesUnder, jsonLines } from "../../../support/sandbox.ts";
import { CERTIFICATE } from "../../../support/tls.ts";
import { readAll, storeConformance, uploadOf } from "./conformance.ts";

const open = (archive, options) => openStore(parseLocation(archive), { attempts: 2, ...options });
const bytes = (text) => Buffer.from(text);

async function cluster(options) {
  const server = await hdfsServer(options);
  return { server, store: await open(server.archive, options) };
}

/** Runs `fault` on the first request that `isWanted`. */
function failOnce(server, isWanted, fault) {
  server.intercept = async (request, response) => {
    if (!isWanted(request)) return false;
    server.intercept = () => false;
    await fault(request, response);
    return true;
  };
}

describe("the store suite", () => storeConformance(async () => (await cluster()).store));

test.each([
  ["WebHDFS://NN1/a//b/", "webhdfs://nn1:9870/a/b"],
  ["swebhdfs://nn1, [::1]:50470/a", "swebhdfs://nn1:9871,[::1]:50470/a"],
])("the address %s is %s", (written, read) => expect(formatLocation(parseLocation(written))).toBe(read));

test.each([
  ["webhdfs://nn:9870", "names no folder"],
  ["webhdfs:///logs", "no valid host"],
  ["webhdfs:/nn/logs", "no valid host"],
  ["webhdfs://nn:99999/logs", "no valid host"],
  ["webhdfs://nn/webhdfs/v1/logs", "leave out /webhdfs/v1"],
  ["webhdfs://nn/a/../b", "only letters"],
  ["webhdfs://ann:SECRET@nn/logs", /^(?!.*SECRET).*cannot hold a user/],
  ["webhdfs://nn/logs?delegation=SECRET", /^(?!.*SECRET).*cannot hold a user/],
])("the address %s is refused", (written, words) => expect(() => parseLocation(written)).toThrow(words));

test("a file has no key until all of it is there, and an upload that breaks off is sent again", async () => {
  const { server, store } = await cluster();
  const content = randomBytes(300_000);
  let seenMeanwhile: unknown;
  failOnce(
    server,
    ({ node }) => node === "data",
    async ({ path, query }, response) => {
      server.namespace.create(path, query)(content.subarray(0, 1000));
      seenMeanwhile = await Array.fromAsync(store.list(""));
      response.destroy();
    },
  );
  await store.put("a/b", uploadOf(content));
  expect([seenMeanwhile, server.namespace.filesUnder("/logs")]).toEqual([[], ["/logs/a/b"]]);
  expect((await readAll(store, "a/b")).equals(content)).toBe(true);
});

test("a file that the cluster confirms but holds only in part gets no key", async () => {
  const { server, store } = await cluster({ attempts: 1 });
  failOnce(
    server,
    ({ node }) => node === "data",
    ({ path, query }, response) => {
      server.namespace.create(path, query)(bytes("wh"));
      response.writeHead(201).end();
    },
  );
  await expect(store.put("k", bytes("whole"))).rejects.toThrow("holds 2 of the 5 bytes");
  expect(server.namespace.filesUnder("/logs")).toEqual([]);
});

test("a rename whose reply is lost in a failover counts as done", async () => {
  const { server, store } = await cluster();
  failOnce(
    server,
    ({ query }) => query.op === "RENAME",
    ({ path, query }, response) => {
      server.namespace.RENAME(path, query);
      server.active = 1;
      response.destroy();
    },
  );
  expect(await store.put("k", bytes("mine"), { ifAbsent: true })).toBe(true);
  expect(server.requests.at(-1).node).toBe(1);
});

test("a silent name node costs one timeout, and two standbys are an outage that names both", async () => {
  const { server, store } = await cluster({ timeoutMs: 500, attempts: 1 });
  Object.assign(server, { active: 1, intercept: ({ node }) => node === 0 });
  expect([await store.head("a"), await store.head("b")]).toEqual([undefined, undefined]);
  expect(server.requests.map(({ node }) => node)).toEqual([0, 1, 1]);
  Object.assign(server, { active: undefined, intercept: () => false });
  const error = await store.head("a").catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UnavailableError);
  for (const address of server.nameNodes) expect(error.message).toContain(`${address} answered StandbyException`);
});

test("a data node that is down is left out of the next try", async () => {
  const { server, store } = await cluster();
  const broken = await listen((_request, _body, response) => response.destroy());
  server.dataNodes.unshift(broken.replace("127.0.0.1", "localhost"));
  await store.put("k", bytes("there"));
  expect((await store.get("k")).body.toString()).toBe("there");
});

test("a download that breaks off resumes, unless the file was replaced", async () => {
  const { server, store } = await cluster();
  await store.put("k", bytes("0123456789"));
  const breakOff = () =>
    failOnce(
      server,
      ({ node }) => node === "data",
      (_, response) => response.writeHead(200, { "content-length": 10 }).write("0123", () => response.socket.end()),
    );
  breakOff();
  expect((await readAll(store, "k")).toString()).toBe("0123456789");
  expect(server.requests.findLast(({ node }) => node === "data").query.offset).toBe("4");
  breakOff();
  const reading = store.read("k");
  await reading.next();
  await store.put("k", bytes("abcdefghij"));
  await expect(reading.next()).rejects.toThrow("it changed while it was read");
});

test("new files are as open as the archive's folder, and a killed writer's file goes after a day", async () => {
  const { server, store } = await cluster();
  const { namespace } = server;
  namespace.MKDIRS("/logs", { permission: "750" });
  for (const name of ["old", "new"]) namespace.create(`/logs/.work/${name}.tmp`, {});
  namespace.nodes.get("/logs/.work/old.tmp").modificationTime -= 25 * 3_600_000;
  await store.put("a/b", bytes("x"));
  await (await open(`${server.archive}2`)).put("a/b", bytes("x"));
  const modes = ["/logs/a", "/logs/a/b", "/logs2", "/logs2/a/b"].map((path) => namespace.nodes.get(path).permission);
  expect(modes).toEqual(["750", "640", "700", "600"]);
  expect(namespace.filesUnder("/logs/.work")).toEqual(["/logs/.work/new.tmp"]);
});

test.each([200, 404])(
  "a web server that answers %i to everything is not taken for an empty archive",
  async (status) => {
    const address = await listen((_request, _body, response) =>
      response.writeHead(status, { "content-type": "text/html" }).end("<html>"),
    );
    const store = await open(`${address.replace("http", "webhdfs")}/logs`);
    for (const ask of [() => store.get("k"), () => store.head("k"), () => store.list("").next()])
      await expect(ask()).rejects.toThrow(UnavailableError);
  },
);

test("swebhdfs refuses an unknown authority, and a redirect that leaves TLS", async () => {
  const { server, store } = await cluster({ isTls: true, caFile: CERTIFICATE });
  await expect((await open(server.archive)).head("k")).rejects.toMatchObject({
    advice: expect.stringContaining("hdfs.ca"),
  });
  const plain = await hdfsServer();
  server.dataNodes = plain.dataNodes;
  await expect(store.put("k", bytes("x"))).rejects.toThrow("without TLS");
  expect(plain.requests).toEqual([]);
});

test("a round trip with a token over TLS, and a failover on the way", async () => {
  const server = Object.assign(await hdfsServer({ isTls: true }), { token: "SECRET-token_1" });
  const box = hdfsHost(server.archive, `hdfs: { token: { file: token }, ca: ${CERTIFICATE} }`);
  box.write("token", "\ufeffSECRET-token_1\r\n");
  await roundTrip(box, () => Object.assign(server, { active: 1 }));
});

test("with a refused token the archive waits in the spool, and the token is written nowhere", async () => {
  const server = Object.assign(await hdfsServer(), { token: "good" });
  const box = hdfsHost(server.archive, "hdfs: { token: SECRET-expired }");
  const { status, stderr } = await box.run("-f");
  expect([status, stderr]).toEqual([1, expect.stringMatching(/InvalidToken: token \[token\].*Kerberos/s)]);
  expect(stderr + filesUnder(box.path("data")).map((name) => box.read(`data/${name}`))).not.toContain("SECRET");
  box.configureCordwood("");
  box.env.CORDWOOD_HDFS_TOKEN = "good";
  await box.ok("ship");
  expect(server.namespace.filesUnder("/logs/archives")).toHaveLength(1);
});

test("an open store reads the token again after a refusal", async () => {
  let delegation = "old";
  const { server, store } = await cluster({ credentials: async () => ({ delegation }) });
  server.token = "new";
  await expect(store.head("k")).rejects.toThrow(UnavailableError);
  delegation = "new";
  expect(await store.head("k")).toBeUndefined();
});

test("doctor names a user whom the cluster denies, and a mistyped path is no empty archive", async () => {
  const server = await hdfsServer();
  const box = hdfsHost(server.archive, "hdfs: { user: ann }");
  expect((await box.cordwood("verify")).stderr).toContain(`there is no archive at ${server.archive}`);
  server.intercept = ({ query }) => {
    if (query.op === "MKDIRS")
      throw new RemoteException("AccessControlException", `Permission denied: user=${query["user.name"]}`);
  };
  const rows = jsonLines((await box.cordwood("doctor", "--json", box.path("app.conf"))).stdout);
  expect(rows.find(({ check }) => check === "archive")).toMatchObject({
    status: "error",
    message: expect.stringContaining("user=ann"),
    fix: expect.stringContaining("hdfs.user"),
  });
});

test("a wrong scheme is explained without OpenSSL's own words", async () => {
  expect(() => parseLocation("hdfs://127.0.0.1:8020/logs")).toThrow("reaches HDFS through WebHDFS");
  const store = await open(`s${(await hdfsServer()).archive}`);
  await expect(store.get("a")).rejects.toThrow(/127\.0\.0\.1:\d+ does not answer with TLS$/);
});

test("safe mode is not blamed on the network", async () => {
  const { server, store } = await cluster({ attempts: 1 });
  server.intercept = ({ node }) => {
    if (node === server.active) throw new RemoteException("SafeModeException", "Name node is in safe mode");
  };
  await expect(store.put("a", bytes("a"))).rejects.toMatchObject({ advice: expect.stringContaining("-safemode get") });
});

test("importing a file again with another zone corrects its archive, once the maintainer has indexed it", async () => {
  const box = hdfsHost((await hdfsServer()).archive);
  box.write("old.log", "2025-03-12 08:00:00 needle\n");
  const importIn = (zone) => box.ok("import", "--stream", "old", "--timezone", zone, box.path("old.log"));
  await importIn("UTC");
  expect((await importIn("Asia/Tokyo")).stderr).toContain("--timezone was not applied to 1 file");
  await box.ok("maintain");
  expect((await importIn("Asia/Tokyo")).stderr).not.toContain("not applied");
  const found = await box.ok("search", "needle", "--since", "2025-03-11T22:30:00Z", "--until", "2025-03-11T23:30:00Z");
  expect(found.stdout).toContain("needle");
});
