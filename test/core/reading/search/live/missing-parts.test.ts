import fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { chunkSource } from "../../../../../core/base/fs/byte-source.ts";
import { manifestTime } from "../../../../../core/base/manifest-time.ts";
import { DAY_MS, HOUR_MS } from "../../../../../core/base/units.ts";
import { Compressor } from "../../../../../core/storage/archive/compress.ts";
import { PartWriter } from "../../../../../core/storage/archive/part-writer.ts";
import { DirectoryStore } from "../../../../../core/storage/store/directory.ts";
import { follower } from "../../../../support/follower.ts";
import { sandbox } from "../../../../support/sandbox.ts";

/** Gives a function that stores one of the three parts of a rotated file. */
function rotatedFile(box, lastWriteMs = Date.now()) {
  const store = new DirectoryStore(box.path("archive"));
  const provenance = {
    host: "web1",
    stream: "app",
    source: "/l",
    timeZone: "UTC",
    lastWrite: manifestTime(lastWriteMs),
  };
  const put = async (part) => {
    const fd = fs.openSync(box.path("part"), "w+");
    const writer = new PartWriter(fd, { ...provenance, repeat: 0 }, part);
    for await (const block of new Compressor(1).blocks(chunkSource([Buffer.from(`part ${part}\n`)])))
      await writer.add(block);
    const { key, header } = await writer.finish(part === 3);
    fs.writeSync(fd, header({ id: "c", sequence: part }, lastWriteMs), 0, undefined, 0);
    fs.closeSync(fd);
    await store.put(key, fs.readFileSync(box.path("part")));
  };
  return { store, put };
}

test.each([0, 20])("tail reports a part only if it is missing, in a file of %i days ago", async (days) => {
  const box = sandbox();
  const { put } = rotatedFile(box, Date.now() - days * DAY_MS);
  for (const part of [1, 3]) await put(part);
  expect(await box.cordwood("tail")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("whose part 2 is not"),
  });
  await put(2);
  const stdout = "web1 app: part 1\nweb1 app: part 2\nweb1 app: part 3\n";
  expect(await box.cordwood("tail")).toMatchObject({ status: 0, stdout, stderr: "" });
});

test.each([
  [[2, 1, 3], []],
  [[1, 3], [expect.stringContaining("whose part 2 is not")]],
  [[1, 2], [expect.stringContaining("whose part 3 is not")]],
])("a follower gives parts %j time to arrive, and reports a missing one once", async (parts, problems) => {
  onTestFinished(() => vi.useRealTimers());
  const { store, put } = rotatedFile(sandbox());
  const following = follower(store);
  for (const part of parts) {
    await put(part);
    await following.look();
  }
  expect([following.lines, following.unread]).toEqual([parts.map((part) => `part ${part}`), []]);
  vi.setSystemTime(Date.now() + HOUR_MS);
  await following.look();
  await following.look();
  expect(following.unread.map(({ problem }) => problem)).toEqual(problems);
});
