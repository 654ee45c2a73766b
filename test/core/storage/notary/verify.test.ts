/** `verify` on the frozen store, which has no catalog, as after a rebuild. Its streams are app (3 days) and auth (1). */
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { notarize } from "../../../../core/audit/notarize.ts";
import { DamagedError } from "../../../../core/base/errors.ts";
import { sha256 } from "../../../../core/base/sha256.ts";
import { decodeHeader } from "../../../../core/storage/archive/decode.ts";
import { encodeHeader } from "../../../../core/storage/archive/encode.ts";
import { recordExpiry } from "../../../../core/storage/catalog/expiry-records.ts";
import { listNotary } from "../../../../core/storage/notary/keys.ts";
import { readStatement } from "../../../../core/storage/notary/statement.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { verify } from "../../../../core/upkeep/verify/verify.ts";
import { putFile } from "../../../support/archives.ts";
import { filesUnder, ROOT, sandbox } from "../../../support/sandbox.ts";

const SAMPLE = join(ROOT, "test/data/notary-v1");
const [FIRST, SECOND] = ["notary/00000001", "notary/00000002"];

function frozen() {
  const box = sandbox();
  fs.cpSync(join(SAMPLE, "store"), box.path("archive"), { recursive: true });
  const [store, path] = [new DirectoryStore(box.path("archive")), (key) => box.path("archive", key)];
  const problems = async (filter = {}, root = "root.pem") => {
    const found = [];
    const notary = { trusted: [fs.readFileSync(join(SAMPLE, root), "utf8")] };
    await verify(store, filter, { readShare: 1, notary, onFinding: (each) => found.push(each) });
    return found.flatMap(({ kind, key, isProblem }) => (isProblem ? `${kind} ${key}` : []));
  };
  /** Gives the hash of the new header. */
  const rewrite = (key, change) => {
    const bytes = fs.readFileSync(path(key));
    const { manifest, blocks, headerBytes } = decodeHeader(bytes);
    encodeHeader(change(manifest), blocks, headerBytes).copy(bytes);
    fs.writeFileSync(path(key), bytes);
    return sha256(bytes.subarray(0, headerBytes));
  };
  return { box, store, path, problems, rewrite, keys: box.keys() };
}

test("the frozen store passes, and fails under another authority", async () => {
  const { problems } = frozen();
  expect(await problems()).toEqual([]);
  expect(await problems({}, "other-root.pem")).toEqual([`bad-token ${FIRST}.tsr`, `bad-token ${SECOND}.tsr`]);
});

test("a removed newest archive and a removed stream are missing, within the filter, unless a policy expired them", async () => {
  const { store, path, problems, keys } = frozen();
  const { chain } = decodeHeader(fs.readFileSync(path(keys[3]))).manifest;
  for (const key of keys.slice(2)) fs.rmSync(path(key));
  expect((await problems()).sort()).toEqual([`missing ${keys[2]}`, `missing ${keys[3]}`]);
  expect(await problems({ streams: ["app"], untilMs: Date.parse("2026-03-03") })).toEqual([]);
  await recordExpiry(store, keys[3], chain, Date.now());
  expect(await problems()).toEqual([`missing ${keys[2]}`]);
});

test("a chain that is rewritten to its end is altered", async () => {
  const { problems, rewrite, keys } = frozen();
  let headerSha256 = rewrite(keys[0], (manifest) => ({ ...manifest, timeZone: "GMT" }));
  for (const at of [1, 2]) {
    const previous = { key: keys[at - 1], headerSha256 };
    headerSha256 = rewrite(keys[at], (manifest) => ({ ...manifest, chain: { ...manifest.chain, previous } }));
  }
  expect(await problems()).toEqual([`altered ${keys[1]}`, `altered ${keys[2]}`]);
});

test.each([
  ["sealing time", (manifest) => ({ ...manifest, sealedAt: "2026-03-01T12:00:00.000Z" })],
  ["chain", (manifest) => ({ ...manifest, chain: { id: "another", sequence: 1 } })],
])("a header with another %s does not pass as a second copy", async (_, change) => {
  const { path, problems, rewrite, keys } = frozen();
  rewrite(keys[0], change);
  fs.utimesSync(path(keys[0]), 0, 0);
  expect(await problems()).toEqual([`altered ${keys[0]}`]);
});

test.each([
  ["a removed statement", (path) => fs.rmSync(path(`${FIRST}.txt`)), [`bad-statement ${FIRST}.txt`]],
  ["a removed newest statement", (path) => fs.rmSync(path(`${SECOND}.txt`)), [`bad-statement ${SECOND}.txt`]],
  ["a removed token", (path) => fs.rmSync(path(`${FIRST}.tsr`)), [`bad-token ${FIRST}.tsr`]],
  [
    "another day's token",
    (path) => fs.cpSync(path(`${FIRST}.tsr`), path(`${SECOND}.tsr`)),
    [`bad-token ${SECOND}.tsr`],
  ],
  [
    "a shortened statement",
    (path) => fs.writeFileSync(path(`${FIRST}.txt`), `${fs.readFileSync(path(`${FIRST}.txt`))}`.replace(/.*\n$/, "")),
    [`bad-token ${FIRST}.tsr`, `bad-statement ${FIRST}.txt`],
  ],
])("%s is a problem", async (_, change, expected) => {
  const { path, problems } = frozen();
  change(path);
  expect(await problems()).toEqual(expected);
});

test("with no time to read, a statement has every head, and later ones list the archives that it left", async () => {
  const store = new DirectoryStore(sandbox().path("archive"));
  for (let at = 0; at < 10; at++) await putFile(store, "line\n", { stream: `app${at}` });
  const authority = {
    url: "http://127.0.0.1:1",
    trusted: () => {
      throw new DamagedError("no certificate");
    },
  };
  const options = { authority, alertAfterMs: 0, deadlineMs: 0, isForced: true };
  await Promise.all([
    notarize(store, { ...options, isForced: false }),
    notarize(store, { ...options, isForced: false }),
  ]);
  await notarize(store, options);
  const counts = async (number) => {
    const { heads, archives } = await readStatement(store, number);
    return [heads.size, archives.size];
  };
  expect([await counts(1), await counts(2)]).toEqual([
    [10, 8],
    [10, 2],
  ]);
  expect((await listNotary(store)).statements).toEqual([1, 2]);
});

test("export copies the stored bytes, replaces nothing, and fails for an archive that is not as stated", async () => {
  const { box, path, keys } = frozen();
  box.settings(`notary: { url: "http://127.0.0.1:1", ca: ${join(SAMPLE, "root.pem")} }`);
  await box.ok("export", "out", "--stream", "auth");
  const proofs = [FIRST, SECOND].flatMap((stem) => [`${stem}.tsr`, `${stem}.txt`]);
  expect(filesUnder(box.path("out"))).toEqual([
    "README.txt",
    "SHA256SUMS",
    keys[3],
    "authority.pem",
    "complete.sh",
    ...proofs,
  ]);
  expect(fs.readFileSync(box.path("out", keys[3]))).toEqual(fs.readFileSync(path(keys[3])));
  expect(await box.cordwood("export", "out")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("not an empty"),
  });

  const bytes = fs.readFileSync(path(keys[0]));
  bytes[bytes.length - 15] ^= 1;
  fs.writeFileSync(path(keys[0]), bytes);
  expect(await box.cordwood("export", "bad")).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`altered: ${keys[0]}`),
  });
});
