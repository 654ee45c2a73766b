/** Upkeep has no identity in these tests; only the reader has. */
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { fromArmor } from "../../../../../core/base/age/armor.ts";
import { chunkSource } from "../../../../../core/base/fs/byte-source.ts";
import { DAY_MS, MINUTE_MS } from "../../../../../core/base/units.ts";
import { upkeepFleet } from "../../../../../core/monitoring/fleet/live-upkeep.ts";
import { catArchives } from "../../../../../core/reading/search/cat.ts";
import { Compressor } from "../../../../../core/storage/archive/compress.ts";
import { decodeHeader } from "../../../../../core/storage/archive/decode.ts";
import { pieceEncrypter } from "../../../../../core/storage/live-objects/encrypted-pieces.ts";
import { compressPiece, encodeLiveObject } from "../../../../../core/storage/live-objects/write.ts";
import { DirectoryStore } from "../../../../../core/storage/store/directory.ts";
import { indexArchive } from "../../../../../core/upkeep/indexing/indexer.ts";
import { encryptedArchive, everythingIn, newKey } from "../../../../support/encryption.ts";
import { follower } from "../../../../support/follower.ts";
import { filesUnder, sandbox } from "../../../../support/sandbox.ts";

const START_MS = Date.UTC(2026, 2, 1, 12);
const GENERATION = "a".repeat(16);
const linesOf = (word, from, to) => Array.from({ length: to - from }, (_, at) => `${word} ${from + at}\n`).join("");

test("the pieces of an object share a wrapped key but no nonce, and only its identity opens them", async () => {
  const [key, other, keys, compressor] = [newKey(), newKey(), new Map(), new Compressor(1)];
  const origin = { fromLine: 0, stream: "app", source: "/l", timeZone: "UTC", writtenMs: 1, sentMs: 1, fromMs: 1 };
  const pieces = [];
  for (const [at, { recipients }] of [key, key, other].entries()) {
    const content = chunkSource([Buffer.from(`piece ${at}\n`)]);
    const encrypt = pieceEncrypter("web1", recipients, keys);
    pieces.push(await encrypt(compressor, { ...origin, generation: String(at).repeat(16) }, content));
  }
  const object = encodeLiveObject({ host: "web1", sentMs: 1, pieces, abandoned: [] });
  const files = gunzipSync(object.body)
    .toString()
    .split(/(?=-----BEGIN)/)
    .map((text) => fromArmor(Buffer.from(text)));
  const headers = files.map(decodeHeader);
  const [first, second, third] = headers.map(({ envelope }) => envelope.wrappedKeys);
  expect(second).toEqual(first);
  expect(third).not.toEqual(first);
  const nonces = files.map((file, at) => file.toString("hex", headers[at].headerBytes, headers[at].headerBytes + 16));
  expect(new Set(nonces).size).toBe(3);

  const store = new DirectoryStore(sandbox().path("archive"));
  await store.put(object.key, object.body);
  expect(await follower(store, key).look()).toEqual(["piece 0", "piece 1"]);
  expect(await follower(store, other).look()).toEqual(["piece 2"]);
});

test("encrypted lines are merged, covered in the middle of a piece and salvaged, and each is read once", async () => {
  onTestFinished(() => vi.useRealTimers());
  const [{ recipients, identities }, compressor, folder] = [newKey(), new Compressor(1), sandbox().path("archive")];
  const store = new DirectoryStore(folder);
  for (let tick = 0; tick < 10; tick++) {
    const atMs = START_MS + tick * MINUTE_MS;
    vi.setSystemTime(atMs);
    const shared = { fromLine: 2 * tick, timeZone: "UTC", writtenMs: atMs, sentMs: atMs, fromMs: atMs };
    const content = (word) => chunkSource([Buffer.from(linesOf(word, 2 * tick, 2 * tick + 2))]);
    const secret = { ...shared, generation: GENERATION, stream: "app", source: "/l" };
    const pieces = [
      await pieceEncrypter("web1", recipients, new Map())(compressor, secret, content("hunter2")),
      await compressPiece(
        compressor,
        { ...shared, generation: "b".repeat(16), stream: "open", source: "/o" },
        content("open"),
      ),
    ];
    const { key, body } = encodeLiveObject({ host: "web1", sentMs: atMs, pieces, abandoned: [] });
    await store.put(key, body);
  }
  const expectEachLineOnce = async (liveObjects) => {
    for (const [stream, word] of Object.entries({ app: "hunter2", open: "open" })) {
      let text = "";
      for await (const bytes of catArchives(store, { streams: [stream] }, { identities, onUnread: expect.unreachable }))
        text += bytes;
      expect(text).toBe(linesOf(word, 0, 20));
    }
    expect(filesUnder(`${folder}/live`)).toHaveLength(liveObjects);
    expect(everythingIn(folder)).not.toContain("hunter2");
  };
  await expectEachLineOnce(10);
  expect(await upkeepFleet(store)).toMatchObject({ removed: 10, failures: [] });
  await expectEachLineOnce(1);

  const live = { generation: GENERATION, fromLine: 0, toLine: 5, atLine: 0 };
  const lastWrite = new Date(START_MS + 2 * MINUTE_MS).toISOString();
  const { key, body } = await encryptedArchive(linesOf("hunter2", 0, 5), recipients, { live, lastWrite });
  await store.put(key, body);
  await indexArchive(store, key);
  expect([(await upkeepFleet(store)).removed, (await upkeepFleet(store)).removed]).toEqual([1, 0]);
  await expectEachLineOnce(1);

  vi.setSystemTime(START_MS + 2 * DAY_MS);
  const { salvaged, failures } = await upkeepFleet(store);
  expect([salvaged.filter((each) => each.endsWith(".age")).length, failures]).toEqual([8, []]);
  await expectEachLineOnce(0);
});
