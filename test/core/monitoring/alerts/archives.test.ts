import { expect, test } from "vitest";
import { dispatch } from "../../../../core/monitoring/alerts/dispatch.ts";
import { inspectArchive, recheckArchives } from "../../../../core/monitoring/alerts/rules/archives.ts";
import { thresholdsOf } from "../../../../core/monitoring/alerts/thresholds.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../core/upkeep/indexing/indexer.ts";
import { encodeArchive } from "../../../support/archives.ts";
import { sandbox } from "../../../support/sandbox.ts";

const limits = thresholdsOf(undefined);

test("an archive that is not the one its successor vouches for is an alert until the true one is back", async () => {
  const store = new DirectoryStore(sandbox().path("archive"));
  const index = async (text, fields) => {
    const { key, bytes } = encodeArchive([Buffer.from(text)], fields);
    await store.put(key, bytes);
    return (await indexArchive(store, key, { rebuild: true })).entry;
  };
  const alerts = async () => (await dispatch(store, { limits, targets: [] })).alerts;
  const { key, headerSha256 } = await index("one\n");
  await index("one\n", { timeZone: "Europe/Berlin" });
  await inspectArchive(
    store,
    await index("two\n", { chain: { id: "c", sequence: 2, previous: { key, headerSha256 } } }),
    limits,
  );
  await recheckArchives(store, await alerts());
  expect((await alerts()).map(({ rule, subject, resolvedMs }) => [rule, subject, resolvedMs])).toEqual([
    ["chain-broken", key, undefined],
  ]);

  await index("one\n");
  await recheckArchives(store, await alerts());
  expect(await alerts()).toMatchObject([{ resolvedMs: expect.any(Number) }]);
});
