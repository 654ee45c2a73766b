import fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DamagedError, NewerFormatError } from "../../../../core/base/errors.ts";
import { sha256 } from "../../../../core/base/sha256.ts";
import { decodeStatement, encodeStatement } from "../../../../core/storage/notary/statement.ts";
import { checkToken } from "../../../../core/storage/notary/token.ts";
import { ROOT } from "../../../support/sandbox.ts";

const sample = (name) => fs.readFileSync(join(ROOT, "test/data/notary-v1", name));
const [statement, token] = [sample("store/notary/00000002.txt"), sample("store/notary/00000002.tsr")];
const expected = { sha256: sha256(statement), trusted: [`${sample("root.pem")}`] };
const SIGNED_MS = Date.parse("2026-12-24T11:42:25Z");

test("the frozen statement is read, and is written back the same", () => {
  const decoded = decodeStatement(statement, 2);
  expect(decoded.previous).toBe(sha256(sample("store/notary/00000001.txt")));
  expect([decoded.heads.size, decoded.archives.size]).toEqual([2, 1]);
  expect(encodeStatement(decoded)).toEqual(statement);
});

test("a statement is refused under another number, cut, without its link, or in a newer version", () => {
  const changed = (from, to) => () => decodeStatement(Buffer.from(`${statement}`.replace(from, to)), 2);
  expect(() => decodeStatement(statement, 3)).toThrow(DamagedError);
  expect(changed(/.{9}\n$/, "")).toThrow(DamagedError);
  expect(changed(/.*00000001.txt\n/, "")).toThrow(DamagedError);
  expect(changed("archives/app", "../app")).toThrow(DamagedError);
  expect(changed("version 1", "version 2")).toThrow(NewerFormatError);
});

test("the frozen token passes, but not for another authority, digest or nonce", () => {
  expect(checkToken(token, expected)).toBe(SIGNED_MS);
  expect(() => checkToken(token, { ...expected, trusted: [`${sample("other-root.pem")}`] })).toThrow("no valid chain");
  expect(() => checkToken(token, { ...expected, sha256: sha256("") })).toThrow("another digest");
  expect(() => checkToken(token, { ...expected, nonce: 1n })).toThrow("replay");
});

test("a changed token is refused as damaged, unless the change is outside what is signed", () => {
  const signed = [
    token.indexOf(Buffer.from(expected.sha256, "hex")),
    token.indexOf("20261224114225Z") + 3,
    token.length - 1,
  ];
  const changed = (at, bits) => Buffer.from(token).fill(token[at] ^ bits, at, at + 1);
  for (const at of signed) expect(() => checkToken(changed(at, 1), expected)).toThrow("signature is wrong");
  const outcome = (bytes) => {
    try {
      return checkToken(bytes, expected);
    } catch (error) {
      return error instanceof DamagedError ? "refused" : error;
    }
  };
  const property = fc.property(fc.nat(token.length - 1), fc.integer({ min: 1, max: 255 }), (at, bits) => {
    expect(["refused", SIGNED_MS]).toContain(outcome(changed(at, bits)));
    expect(outcome(token.subarray(0, at))).toBe("refused");
  });
  fc.assert(property, { seed: 3161, numRuns: 150 });
});
