/** The store, and the whole product, on servers that lack parts of S3. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { parseLocation } from "../../../../core/storage/store/location.ts";
import { openStore } from "../../../../core/storage/store/open.ts";
import { s3Server } from "../../../support/s3-server.ts";
import { jsonLines, sandbox } from "../../../support/sandbox.ts";
import { storeConformance, uploadOf } from "./conformance.ts";

const SERVERS = [
  ["refuses conditions"],
  ["ignores conditions"],
  ["refuses two checksums"],
  ["has no tags"],
  ["keeps folders"],
  ["fails on the tags of a missing key"],
  ["ignores If-Match on a missing key"],
  ["refuses conditions", "refuses two checksums", "has no tags"],
];

async function connect(modes) {
  const server = Object.assign(await s3Server(), { modes });
  const open = () => openStore(parseLocation("s3://logs"), { endpoint: server.endpoint, attempts: 1 });
  return { server, open, store: await open() };
}

describe.each(SERVERS.map((modes) => [modes.join(", "), modes]))("a server that %s", (_, modes) => {
  if (modes.length === 1)
    storeConformance(async () => (await connect(modes)).store, { hasTags: !modes.includes("has no tags") });

  test("takes archives from a host that may only add, and two maintainers at once catalogue them", async () => {
    const { server } = await connect(modes);
    server.authorize = ({ accessKey, operation, key }) =>
      accessKey !== "host" || (operation === "PutObject" && /^(archives|reports)\//.test(key));
    const [host, admin] = [sandbox({ ...server.env, AWS_ACCESS_KEY_ID: "host" }), sandbox(server.env)];
    const logs = ["a", "b"].map((name) => host.write(`${name}.log`, `needle in ${name}\n`));
    host.write("app.conf", `${logs.join(" ")} {\nrotate 1\n}\n`);
    expect((await host.ok("run", "-f", "-s", "state", "app.conf")).stderr).toBe("");
    expect(server.requests.filter(({ status }) => status === 403)).toEqual([]);
    await Promise.all([admin.ok("maintain"), admin.ok("maintain")]);
    expect(jsonLines((await admin.ok("search", "needle", "--json")).stdout)).toHaveLength(2);
    expect(jsonLines((await admin.ok("verify", "--read", "--json")).stdout)).toMatchObject([
      { archives: 2, unindexed: 0, problems: 0 },
    ]);
    expect([...server.bucket.keys("state/locks/"), ...server.bucket.keys("reports/")]).toEqual([]);
  });
});

test.each(["refuses conditions", "refuses If-Match", "ignores conditions"])(
  "of several processes that replace one version, only one wins on a server that %s",
  async (mode) => {
    const { server, store, open } = await connect([mode]);
    await store.put("catalog/k", Buffer.from("first"));
    const { version } = await store.get("catalog/k");
    // Slow writes make every writer see the first version, unless a lock keeps the writers apart.
    server.intercept = ({ operation, key }) => ({ delayMs: operation === "PutObject" && key === "catalog/k" ? 50 : 0 });
    const replace = async (text) => (await open()).put("catalog/k", Buffer.from(text), { ifVersion: version });
    const won = await Promise.all(["0", "1", "2"].map(replace));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(String(server.bucket.objects.get("catalog/k").body)).toBe(String(won.indexOf(true)));
  },
);

test("the lock of a writer that died is taken over", async () => {
  const { server, store } = await connect(["ignores conditions"]);
  server.fail("DeleteObject", { status: 403, code: "AccessDenied" });
  await expect(store.put("k", Buffer.from("1"), { ifAbsent: true })).rejects.toThrow("AccessDenied");
  expect(server.bucket.keys("state/locks/")).toHaveLength(1);
  server.bucket.now = () => Date.now() + 180_000;
  expect(await store.put("k", Buffer.from("2"), { ifVersion: (await store.get("k")).version })).toBe(true);
  expect(server.bucket.keys("state/locks/")).toEqual([]);
});

test("a refused header is found out once, and the other protections stay", async () => {
  const { server, store } = await connect(["refuses two checksums"]);
  for (const name of ["a", "b", "c"]) await store.put(`archives/${name}`, Buffer.from(name), { ifAbsent: true });
  expect(server.requests.map(({ status }) => status)).toEqual([400, 200, 200, 200]);
  expect(server.requests.at(-1).headers).toMatchObject({ "if-none-match": "*", "content-md5": expect.any(String) });
});

test("a server that enforces conditions gets no locks", async () => {
  const { server, store } = await connect([]);
  await store.put("k", Buffer.from("1"), { ifAbsent: true });
  expect(new Set(server.requests.map(({ key }) => key))).toEqual(new Set(["state/condition-test", "k"]));
});

test("a large upload gets through when the server refuses a condition and hangs up without reading the body", async () => {
  const stored = [];
  const server = createServer(async (request, reply) => {
    if (request.headers["if-none-match"]) reply.writeHead(501, { connection: "close" });
    else stored.push(await buffer(request));
    reply.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const [store, content] = [
    await openStore(parseLocation("s3://logs"), { endpoint, attempts: 1 }),
    randomBytes(9_000_000),
  ];
  expect(await store.put("archives/a", uploadOf(content), { ifAbsent: true })).toBe(true);
  expect(stored.map((body) => body.equals(content))).toEqual([true]);
});
