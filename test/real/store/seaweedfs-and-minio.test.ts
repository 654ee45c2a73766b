/** The store suite, and the whole product under the policies that `cordwood policy` prints, on two real servers. */
import { randomUUID } from "node:crypto";
import { CreateBucketCommand, PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import pMap from "p-map";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { DAY_MS } from "../../../core/base/units.ts";
import { parseLocation } from "../../../core/storage/store/location.ts";
import { openStore } from "../../../core/storage/store/open.ts";
import { storeConformance } from "../../core/storage/store/conformance.ts";
import { keysOfUser, startMinio, startSeaweedFs } from "../../support/real-s3-servers.ts";
import { jsonLines, Sandbox, sandbox } from "../../support/sandbox.ts";

const ARCHIVE = "s3://logs/env=prod";
const dayOf = (daysAgo) => new Date(Date.now() - daysAgo * DAY_MS).toISOString().slice(0, 10);

async function printedPolicies() {
  const box = new Sandbox({ CORDWOOD_ARCHIVE: ARCHIVE });
  const print = async (...args) => (await box.ok("policy", ...args)).stdout;
  try {
    return {
      web1: await print("host", "--host", "web1"),
      reader: await print("reader"),
      maintainer: await print("maintainer"),
    };
  } finally {
    box.remove();
  }
}

describe.each([
  ["SeaweedFS", "without", startSeaweedFs, { keepsEmptyFolders: true }],
  ["SeaweedFS", "with", startSeaweedFs, { keepsEmptyFolders: true, stopsAtDeleted: true }],
  ["MinIO", "without", startMinio, {}],
  ["MinIO", "with", startMinio, { keepsEmptyFolders: true }],
])("%s %s versioning", (_, versioning, startServer, faults) => {
  let server: Awaited<ReturnType<typeof startServer>>;
  beforeAll(async () => {
    server = await startServer(await printedPolicies());
    await server.client.send(new CreateBucketCommand({ Bucket: "logs" }));
    const VersioningConfiguration = { Status: "Enabled" };
    if (versioning === "with")
      await server.client.send(new PutBucketVersioningCommand({ Bucket: "logs", VersioningConfiguration }));
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await server?.stop();
  });

  function openAs(user, address = `s3://logs/${randomUUID()}`) {
    for (const [name, value] of Object.entries(keysOfUser(user))) vi.stubEnv(name, value);
    return openStore(parseLocation(address), { endpoint: server.endpoint });
  }
  const machine = (user) =>
    sandbox({ AWS_ENDPOINT_URL: server.endpoint, CORDWOOD_ARCHIVE: ARCHIVE, ...keysOfUser(user) });

  storeConformance(() => openAs("admin"), faults);

  // This takes a while, so it runs only where deleted objects count towards a page.
  test.runIf(faults.stopsAtDeleted)("lists past more deleted objects than fit on a page", async () => {
    const store = await openAs("admin");
    const putAndDelete = (key) => store.put(key, Buffer.from("x")).then(() => store.delete(key));
    await store.put("reports/web1/last", Buffer.from("x"));
    const keys = Array.from({ length: 1010 }, (_, number) => `reports/web1/${number}`);
    await pMap(keys, putAndDelete, { concurrency: 8 });
    expect(await Array.fromAsync(store.list("reports/"))).toMatchObject([{ key: "reports/web1/last" }]);
  });

  test("doctor finds nothing wrong for a host, and only a real fault for the maintainer", async () => {
    const complaintsOf = async (box) =>
      jsonLines((await box.cordwood("doctor", "--json", box.write("app.conf", ""))).stdout)
        .filter(({ check, status }) => ["archive", "listings", "lifecycle"].includes(check) && status !== "ok")
        .map(({ check, status }) => `${status} ${check}`);
    expect(await complaintsOf(machine("web1"))).toEqual([]);
    expect(await complaintsOf(machine("maintainer"))).toEqual(faults.stopsAtDeleted ? ["warning listings"] : []);
  });

  // With versioning, SeaweedFS takes many seconds to say that a missing key has no tags, which each `maintain` asks.
  const isSlow = faults.stopsAtDeleted && !process.env.FULL;
  test.skipIf(isSlow)("a host adds, a maintainer indexes and expires, and a reader finds every line", async () => {
    const [host, maintainer, reader] = ["web1", "maintainer", "reader"].map(machine);
    const read = async (...args) => jsonLines((await reader.ok(...args, "--json")).stdout);
    const config = host.write("app.conf", `${host.write("live.log", "needle live\n")} {\nrotate 1\n}\n`);
    host.settings("live: 1s");

    // As folders, these streams sort otherwise than as keys. Each archive spans a week.
    const streams = ["app", "app-b", "app.error"];
    const week = [9, 8, 7, 6, 5, 4, 3].map((daysAgo) => `${dayOf(daysAgo)}T08:00:00Z needle ${daysAgo} days ago\n`);
    for (const stream of streams)
      await host.ok(
        "import",
        "--stream",
        stream,
        host.write(stream, week.join("").replaceAll("needle", `needle ${stream}`), `${dayOf(3)}T09:00:00Z`),
      );
    await host.ok(
      "import",
      "--stream",
      "old",
      host.write("old", "2020-01-02T03:04:05Z stale\n", "2020-01-02T04:00:00Z"),
    );
    await host.ok("run", "-s", "state", config);
    expect((await reader.ok("tail", "--stream", "*live*")).stdout).toContain("needle live");
    await host.ok("run", "-f", "-s", "state", config);

    const [{ key }] = await read("ls", "--stream", "old");
    const asHost = await openAs("web1", ARCHIVE);
    await expect(asHost.get(key)).rejects.toThrow("403");
    await expect(asHost.delete(key)).rejects.toThrow("403");
    await expect(asHost.put(key.replace("web1", "web2"), Buffer.from("x"))).rejects.toThrow("403");

    async function expectEveryLine() {
      expect(await read("search", "needle")).toHaveLength(streams.length * week.length + 1);
      for (const daysAgo of [9, 6, 3])
        expect(
          await read("search", "needle", "--since", dayOf(daysAgo), "--until", `${dayOf(daysAgo)}T12:00:00Z`),
        ).toHaveLength(streams.length);
    }
    await expectEveryLine();
    await Promise.all([maintainer.ok("maintain"), machine("maintainer").ok("maintain")]);
    await expectEveryLine();
    expect(await read("verify", "--read")).toMatchObject([{ archives: 5, unindexed: 0, problems: 0 }]);

    expect(await maintainer.cordwood("maintain", "--add-lifecycle-rules")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("`tiers: {}`"),
    });
    await maintainer.ok("hold", "add", "--stream", "old", "--reason", "Case 1");
    maintainer.settings("retention: { tiers: {}, expire: 1y }");
    await maintainer.ok("maintain", "--add-lifecycle-rules");
    expect(await read("ls", "--stream", "old")).toHaveLength(1);
    await maintainer.ok("hold", "release", (await read("hold", "list"))[0].id);
    await maintainer.ok("maintain");
    expect(await (await openAs("reader", ARCHIVE)).head(key)).toBeUndefined();
    await maintainer.ok("maintain", "--rebuild");
    await expectEveryLine();
    expect(await read("verify", "--read")).toMatchObject([{ problems: 0 }]);
  });

  test("a refused bucket policy comes with advice", async () => {
    expect(await machine("admin").cordwood("policy", "--hosts", "web1", "--apply")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("`cordwood policy host`"),
    });
  });
});
