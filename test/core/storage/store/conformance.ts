/** What every store must do. `open` gives an empty store. */
import { createHash, randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import * as z from "zod/mini";
import { DamagedError, NewerFormatError } from "../../../../core/base/errors.ts";
import { readDocument, updateDocument } from "../../../../core/storage/store/documents.ts";
import { checkListings } from "../../../../core/storage/store/listing-check.ts";
import { MissingError, StoreError } from "../../../../core/storage/store/store.ts";
import { seeded } from "../../../support/random.ts";

const bytes = (text) => Buffer.from(text);
const keysOf = async (objects) => (await Array.fromAsync(objects)).map(({ key }) => key);
const textAt = async (store, key, range) => (await store.get(key, range))?.body.toString();
export const readAll = async (store, key) => Buffer.concat(await Array.fromAsync(store.read(key)));

/** An upload with the checksums of `content` that sends `sent`. */
export function uploadOf(content, sent = content) {
  return {
    sizeBytes: content.length,
    md5: createHash("md5").update(content).digest(),
    sha256: createHash("sha256").update(content).digest(),
    async *chunks() {
      for (let at = 0; at < sent.length; at += 65_536) yield sent.subarray(at, at + 65_536);
    },
  };
}

async function filled(open, keys) {
  const store = await open();
  for (const key of keys) await store.put(key, bytes(key));
  return store;
}

/** The options are for a server with a known fault. A test that needs what it lacks must then fail, or leaves that step out. */
export function storeConformance(
  open,
  {
    checksChecksums = true,
    takesEmptyTagSet = true,
    hasTags = true,
    keepsEmptyFolders = false,
    stopsAtDeleted = false,
  } = {},
) {
  test.each([0, 1, 3_000_000])("gives back %i bytes, put whole or streamed", async (size) => {
    const store = await open();
    const content = randomBytes(size);
    await store.put("a/whole", content);
    await store.put("a/streamed.gz", uploadOf(content));
    for (const key of ["a/whole", "a/streamed.gz"]) {
      expect((await store.get(key)).body.equals(content)).toBe(true);
      expect((await readAll(store, key)).equals(content)).toBe(true);
      const info = await store.head(key);
      expect(info).toMatchObject({ key, sizeBytes: size, tier: "STANDARD" });
      expect(Math.abs(info.modifiedMs - Date.now())).toBeLessThan(120_000);
    }
  });

  test("says when there is no such object", async () => {
    const store = await filled(open, ["a/b"]);
    for (const key of ["nothing", "a", "a/b/c"]) {
      expect(await store.get(key)).toBeUndefined();
      expect(await store.head(key)).toBeUndefined();
      await expect(readAll(store, key)).rejects.toThrow(MissingError);
      await store.delete(key);
    }
    expect(await textAt(store, "a/b")).toBe("a/b");
  });

  test("gives the part of a range that the object has", async () => {
    const store = await filled(open, ["0123456789"]);
    const slice = (start, end) => textAt(store, "0123456789", { start, end });
    expect([await slice(2, 5), await slice(8, 99), await slice(3, 3), await slice(10, 20)]).toEqual([
      "234",
      "89",
      "",
      "",
    ]);
  });

  test("lets one of several writers take a free key", async () => {
    const store = await open();
    const won = await Promise.all(["0", "1", "2", "3"].map((text) => store.put("k", bytes(text), { ifAbsent: true })));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await store.put("k", uploadOf(randomBytes(3_000_000)), { ifAbsent: true })).toBe(false);
    expect(await textAt(store, "k")).toBe(String(won.indexOf(true)));
  });

  test("replaces only the version that was read", async () => {
    const store = await filled(open, ["k"]);
    const { version } = await store.get("k");
    expect(await store.put("k", bytes("2"), { ifVersion: version })).toBe(true);
    expect(await store.put("k", bytes("3"), { ifVersion: version })).toBe(false);
    expect(await store.put("gone", bytes("3"), { ifVersion: version })).toBe(false);
    expect([await textAt(store, "k"), await textAt(store, "gone")]).toEqual(["2", undefined]);
  });

  describe.each([10, 300_000])("of an upload of %i bytes", (size) => {
    const expectRefused = async (sent) => {
      const store = await open();
      await expect(store.put("k", uploadOf(Buffer.alloc(size, "a"), sent))).rejects.toThrow(StoreError);
      expect(await keysOf(store.list(""))).toEqual([]);
    };
    test("nothing is stored when it is altered", { fails: !checksChecksums }, () =>
      expectRefused(Buffer.alloc(size, "b")),
    );
    test("nothing is stored when it is cut short", () => expectRefused(Buffer.alloc(size - 1, "a")));
    test("nothing is stored when it is too long", () => expectRefused(Buffer.alloc(size + 1, "a")));
  });

  test("lists in key order, by prefix and from a key on", async () => {
    const keys = ["a-b/1", "a.b/1", "a/1", "a/2/x", "a/2/y", "a/20", "a/B", "a/a", "a0", "b/sp ace+&<é"];
    const store = await filled(open, keys.toReversed());
    expect(await keysOf(store.list(""))).toEqual(keys);
    expect(await keysOf(store.list("a/2"))).toEqual(["a/2/x", "a/2/y", "a/20"]);
    expect(await keysOf(store.list("a/", "a/2/x"))).toEqual(["a/2/y", "a/20", "a/B", "a/a"]);
    expect(await keysOf(store.list("c/"))).toEqual([]);
    expect(await Array.fromAsync(store.list("a0"))).toMatchObject([{ sizeBytes: 2, tier: "STANDARD" }]);
  });

  test("names the folders under a prefix", async () => {
    const store = await filled(open, ["p/a-b/1", "p/a/1", "p/a/2/3", "p/b/1", "p/c/1", "p/file", "q/z/1"]);
    expect(await Array.fromAsync(store.folders("p/"))).toEqual(["a-b", "a", "b", "c"]);
    expect(await Array.fromAsync(store.folders("p/", "b"))).toEqual(["b", "c"]);
    expect(await Array.fromAsync(store.folders("none/"))).toEqual([]);
  });

  test("passes the check of listings that doctor makes, which leaves nothing behind", async () => {
    const store = await open();
    expect(await (store.checkListings?.() ?? checkListings(store))).toEqual({ faults: [], stopsAtDeleted });
    expect(await keysOf(store.list(""))).toEqual([]);
  });

  test("lists any prefix from any point on, among names that are the start of other names", async () => {
    const random = seeded(1);
    const path = (depth) => Array.from({ length: depth }, () => random.pick(["a", "a-b", "a.b", "a0"])).join("/");
    const newKey = () => `${path(random.pick([1, 2, 3, 4]))}${random.pick([".gz", ".gz.age"])}`;
    const keys = [...new Set(Array.from({ length: 40 }, newKey))].sort();
    const store = await filled(open, keys);
    const startOf = (key) => key.slice(0, random.pick([...Array(key.length + 1).keys()]));
    for (let round = 0; round < 25; round++) {
      const after = startOf(random.pick(keys));
      const prefix = startOf(after);
      const wanted = keys.filter((key) => key.startsWith(prefix) && key > after);
      expect(await keysOf(store.list(prefix, after)), `${prefix} after ${after}`).toEqual(wanted);
    }
  });

  test("forgets a deleted object, and the folder that it leaves empty", async () => {
    const store = await filled(open, ["p/a/x/1", "p/b/1"]);
    await store.delete("p/a/x/1");
    expect(await keysOf(store.list("p/"))).toEqual(["p/b/1"]);
    const folders = await Array.fromAsync(store.folders("p/"));
    expect(folders.filter((name) => !(keepsEmptyFolders && name === "a"))).toEqual(["b"]);
    expect(await store.put("p/a/x/1", bytes("again"), { ifAbsent: true })).toBe(true);
  });

  test("goes on working after readers stop early", async () => {
    const store = await open();
    await store.put("big", randomBytes(2_000_000));
    for (let reader = 0; reader < 60; reader++) for await (const _ of store.read("big")) break;
    expect(await readAll(store, "big")).toHaveLength(2_000_000);
  });

  test("keeps tags apart from content, unless it is a directory", async () => {
    const store = await filled(open, ["k"]);
    if (!store.location.startsWith("s3://")) return expect(store.tiering).toBeUndefined();
    expect(await store.tiering.supportsTags()).toBe(hasTags);
    if (!hasTags) return expect(await store.tiering.tags("k")).toBeUndefined();
    for (const tags of [{ a: "1", b: "x y" }, { b: "2" }, ...(takesEmptyTagSet ? [{}] : [])]) {
      await store.tiering.setTags("k", tags);
      expect([await store.tiering.tags("k"), await textAt(store, "k")]).toEqual([tags, "k"]);
    }
    await store.tiering.setTags("gone", { a: "1" });
    expect([await store.tiering.tags("gone"), await store.head("gone")]).toEqual([undefined, undefined]);
  });

  const counter = { version: 1, schema: z.object({ count: z.number() }), repair: "Remove it." };

  test("loses none of several changes to one document", async () => {
    const store = await open();
    const add = () => updateDocument(store, counter, "state/n.json", (now) => ({ count: (now?.count ?? 0) + 1 }));
    await Promise.all(Array.from({ length: 6 }, add));
    expect(await readDocument(store, counter, "state/n.json")).toEqual({ count: 6 });
  });

  test("tells a damaged document from a newer one", async () => {
    const store = await open();
    await store.put("damaged", bytes('{"version":1,"count":"x"}'));
    await store.put("newer", bytes('{"version":2}'));
    await expect(readDocument(store, counter, "damaged")).rejects.toThrow(DamagedError);
    await expect(readDocument(store, counter, "newer")).rejects.toThrow(NewerFormatError);
  });
}
