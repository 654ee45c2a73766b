import { createHash, randomBytes } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { bech32 } from "@scure/base";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseIdentities, parseRecipients } from "../../../../core/base/age/keys.ts";
import { CHUNK_BYTES, PayloadReader, PayloadWriter } from "../../../../core/base/age/payload.ts";
import { DamagedError } from "../../../../core/base/errors.ts";
import { chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { sha256 } from "../../../../core/base/sha256.ts";
import { catArchives } from "../../../../core/reading/search/cat.ts";
import { withUsageCounted } from "../../../../core/reading/search/store-usage.ts";
import { parseSettings } from "../../../../core/settings/load.ts";
import { decodeHeader } from "../../../../core/storage/archive/decode.ts";
import { encodeEnvelope } from "../../../../core/storage/archive/envelope.ts";
import { withChainLink } from "../../../../core/storage/archive/file-range.ts";
import { archiveKey } from "../../../../core/storage/archive/keys.ts";
import { readAndCheck, readHeader } from "../../../../core/storage/archive/read.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { removeAllRollups } from "../../../../core/upkeep/compaction/remove.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { encryptedArchive, everythingIn, newKey } from "../../../support/encryption.ts";
import { ROOT, sandbox } from "../../../support/sandbox.ts";
import { searchFor } from "../../../support/search.ts";

const [ours, other] = [newKey(), newKey()];
const STORED_CHUNK = CHUNK_BYTES + 16;

async function check(key, body, identities) {
  const source = chunkSource([body]);
  await readAndCheck(source, await readHeader(source, key), identities);
}

async function cat(store, identities = [], filter = {}) {
  const [pieces, unread] = [[], []];
  for await (const bytes of catArchives(store, filter, { identities, onUnread: ({ kind }) => unread.push(kind) }))
    pieces.push(Buffer.from(bytes));
  return { text: Buffer.concat(pieces).toString(), unread };
}

async function storeWith(archives) {
  const store = new DirectoryStore(sandbox().path("archive"));
  for (const { key, body } of archives) await store.put(key, body);
  return store;
}

test("any range of a payload decrypts to what was written, however the writes were cut", async () => {
  const nearEdge = fc
    .tuple(fc.nat(2), fc.integer({ min: -1, max: 1 }))
    .map(([n, off]) => Math.max(n * CHUNK_BYTES + off, 1));
  const length = fc.oneof(nearEdge, fc.integer({ min: 1, max: 100_000 }));
  const property = fc.asyncProperty(
    length,
    fc.array(length, { maxLength: 3 }),
    length,
    length,
    async (reserved, writes, start, count) => {
      const [fileKey, stored] = [randomBytes(16), Buffer.alloc(600_000)];
      const [first, ...rest] = [reserved, ...writes].map((bytes) => randomBytes(bytes));
      const writer = new PayloadWriter(fileKey, reserved, async (bytes, at) => void bytes.copy(stored, at));
      for (const bytes of rest) await writer.append(bytes);
      const payloadBytes = await writer.finish(first);
      const reader = new PayloadReader(fileKey, stored.subarray(0, 16), payloadBytes);
      for (const [from, to] of [
        [0, 600_000],
        [start, start + count],
      ]) {
        const plain = reader.decryptRange(
          stored.subarray(...PayloadReader.storedRange(from, to, payloadBytes)),
          from,
          to,
        );
        expect(plain.equals(Buffer.concat([first, ...rest]).subarray(from, to))).toBe(true);
      }
    },
  );
  await fc.assert(property, { numRuns: 60 });
});

test("a change to any byte of the header is noticed without a key", async () => {
  const { key, header, body } = await encryptedArchive("one\n", [...ours.recipients, ...other.recipients]);
  await check(key, body);
  for (let at = 0; at < header.length; at++) {
    const changed = Buffer.from(body);
    changed[at] ^= 1;
    await expect(check(key, changed), `byte ${at}`).rejects.toThrow(DamagedError);
  }
});

const chunkOf = (payload, number) => payload.subarray(16 + number * STORED_CHUNK, 16 + (number + 1) * STORED_CHUNK);
const withChunks = (numbers) => (payload) =>
  Buffer.concat([payload.subarray(0, 16), ...numbers.map((n) => chunkOf(payload, n))]);

test.each([
  ["a changed chunk", (payload) => Buffer.from(payload).fill(payload[70_000] ^ 1, 70_000, 70_001)],
  ["a changed nonce", (payload) => Buffer.from(payload).fill(payload[0] ^ 1, 0, 1)],
  ["a cut inside a chunk", (payload) => payload.subarray(0, -1)],
  ["a cut between chunks", withChunks([0, 1, 2])],
  ["reordered chunks", withChunks([0, 2, 1, 3])],
  ["a repeated chunk", withChunks([0, 1, 1, 3])],
  ["an added byte", (payload) => Buffer.concat([payload, Buffer.of(0)])],
])("%s is refused without a key, and with the key even if the readable hash is made to fit", async (_, damage) => {
  const { key, header, body } = await encryptedArchive("a secret line\n".repeat(15_000), ours.recipients);
  const payload = damage(body.subarray(header.length));
  await expect(check(key, Buffer.concat([header, payload]))).rejects.toThrow(DamagedError);

  const { manifest, envelope } = decodeHeader(header);
  const fitted = { ...manifest, sha256: sha256(payload) };
  const forgedHeader = encodeEnvelope(fitted, { ...envelope, payloadBytes: payload.length });
  const forged = { key: archiveKey(fitted), body: Buffer.concat([forgedHeader, payload]) };
  await expect(check(forged.key, forged.body, ours.identities)).rejects.toThrow(/encrypted chunk/);
  expect(await cat(await storeWith([forged]), ours.identities)).toEqual({ text: "", unread: ["damaged"] });
});

test("nothing readable depends on the content but its size, and a header can get another chain link without a key", async () => {
  const content = "the password is hunter2\n";
  const archives = [await encryptedArchive(content, ours.recipients), await encryptedArchive(content, ours.recipients)];
  expect(archives[0].key).not.toBe(archives[1].key);
  expect(archives[0].key, "Athena skips a name that starts with _").toMatch(/\/_[^/]+\.log\.gz\.age$/);
  const [{ key, header, body }] = archives;
  const relinked = Buffer.concat([withChainLink(header, { id: "other", sequence: 1 }), body.subarray(header.length)]);
  const store = await storeWith([{ key, body: relinked }]);
  await sweep(store);
  const readable = everythingIn(store.location);
  expect(readable).toContain('"id":"other"');
  for (const leak of ["hunter2", createHash("sha256").update(content).digest("hex")])
    expect(readable).not.toContain(leak);
  expect(await cat(store)).toEqual({ text: "", unread: ["encrypted"] });
  expect(await cat(store, other.identities)).toEqual({ text: "", unread: ["encrypted"] });
  expect(await cat(store, [...other.identities, ...ours.identities])).toEqual({ text: content, unread: [] });
});

test("an archive is indexed once the indexer gets its identity, and a search then reads one block", async () => {
  const lineOf = (n) => `${new Date(Date.UTC(2026, 1, 20) + n * 1000).toISOString()} id${n} ${"x".repeat(200)}\n`;
  const lines = Array.from({ length: 30_000 }, (_, n) => lineOf(n));
  const archive = await encryptedArchive(lines.join(""), ours.recipients);
  const store = await storeWith([archive]);
  const find = async (filter, identities = ours.identities) => {
    const [usage, found] = [{ requests: 0, bytesRead: 0 }, []];
    const reader = { identities, onUnread: ({ kind }) => found.push(kind) };
    for await (const batch of searchFor(withUsageCounted(store, usage), filter, ["id20000"], reader))
      found.push(...batch.map(({ text }) => `${text}\n`));
    return { found, share: usage.bytesRead / archive.body.length };
  };
  await sweep(store);
  const longBeforeLastWrite = { sinceMs: Date.UTC(2026, 1, 20), untilMs: Date.UTC(2026, 1, 21) };
  expect((await find(longBeforeLastWrite, [])).found).toEqual(["encrypted"]);
  expect((await find(longBeforeLastWrite)).found).toEqual([lines[20_000]]);
  expect((await find({ untilMs: Date.UTC(2026, 1, 20, 1) })).found).toEqual([]);

  const withKey = { identities: ours.identities };
  expect([(await sweep(store, withKey)).indexed, (await sweep(store, withKey)).indexed]).toEqual([1, 0]);
  const { found, share } = await find(longBeforeLastWrite);
  expect(found).toEqual([lines[20_000]]);
  expect(share).toBeLessThan(0.2);

  await removeAllRollups(store);
  await sweep(store, { rebuild: true });
  expect(everythingIn(join(store.location, "index"))).toBe("");
});

test("the frozen sample of an archive and a live object still opens", async () => {
  const folder = join(ROOT, "test/data/encrypted-v1");
  const identities = parseIdentities(fs.readFileSync(join(folder, "identity.txt"), "utf8"), "the sample");
  const store = new DirectoryStore(join(folder, "archive"));
  const [plain, secrets] = [
    "2026-03-01T10:00:02Z plain and live\n",
    "2026-03-01T10:00:00Z sealed\n2026-03-01T10:00:01Z live\n",
  ];
  expect(await cat(store)).toEqual({ text: plain, unread: ["encrypted", "encrypted"] });
  expect(await cat(store, identities, { streams: ["app"] })).toEqual({ text: secrets, unread: [] });
});

test.each([
  ["", /is empty/],
  [ours.secret, /is a private key/],
  [ours.recipient.slice(0, -1), /mistyped/],
  ["ssh-ed25519", /SSH key/],
  ["true", /does not start with age1/],
  [bech32.encode("age", bech32.toWords(Buffer.alloc(32))), /not a usable key/],
])("bad recipient %# is named by its place, and never repeated", (text, message) => {
  expect(() => parseRecipients([ours.recipient, text])).toThrow(message);
  expect(() => parseRecipients([ours.recipient, text])).toThrow(/^recipient 2 of the encrypt setting [\w ,'-]{1,99}$/);
});

test("an encrypt setting with nothing after it does not turn encryption off", () => {
  const recipientsOf = (value) => parseSettings(`logs:\n- match: a\n  encrypt: ${value}`, "s").logs[0].encrypt;
  expect(["", "[]", '""', "~", "false", "a, b", "[a, b]"].map(recipientsOf)).toEqual([
    [""],
    [""],
    [""],
    [""],
    [],
    ["a", "b"],
    ["a", "b"],
  ]);
});

test("an identity file may have comments, several keys and any line ends, and its mistakes are named", () => {
  expect(parseIdentities(`# made today\r\n ${ours.secret} \r\n\r\n${other.secret.toLowerCase()}`, "f")).toHaveLength(2);
  expect(() => parseIdentities("# nothing\n", "f")).toThrow("f has no private key");
  expect(() => parseIdentities(ours.recipient, "f")).toThrow("line 1 of f is a public key, which cannot decrypt");
  expect(() => parseIdentities(`\n${ours.secret}Q`, "f")).toThrow(
    /^line 2 of f is a private key that is mistyped or cut short$/,
  );
});
