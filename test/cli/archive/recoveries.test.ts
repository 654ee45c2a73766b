/** The recoveries of docs/guides/recovery.md, with the notary on. Its authority is down, which delays only the tokens. */
import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { decodeHeader } from "../../../core/storage/archive/decode.ts";
import { encodeHeader } from "../../../core/storage/archive/encode.ts";
import { newKey } from "../../support/encryption.ts";
import { jsonLines, ROOT, sandbox } from "../../support/sandbox.ts";

const KEY = newKey();
const ENCRYPTED = `, encrypt: ${KEY.recipient}`;
const lineOf = (day, address) => `2026-03-0${day}T10:00:00Z mail to ${address}\n`;

/** A host that has imported a redacted file for each of `days`, and has a statement that lists them. */
async function notarizedHost(rule, days) {
  const box = sandbox();
  box.settings(`notary: { url: "http://127.0.0.1:1", ca: ${join(ROOT, "test/data/notary-v1/root.pem")} }
logs: [{ match: ${box.path("app.log")}, redact: [email]${rule} }]`);
  const files = days.map((day) =>
    box.write(`app.log.${9 - day}`, lineOf(day, "a@example.com"), `2026-03-0${day}T11:00Z`),
  );
  await box.ok("import", ...files);
  await box.ok("maintain");
  const keys = box.keys();
  const findings = async () => {
    const { status, stdout } = await box.cordwood("verify", "--read", "--json");
    const kinds = jsonLines(stdout).map(({ kind }) => kind);
    return [status, ...kinds.filter((kind) => !["summary", "unstamped", "new-chain"].includes(kind))];
  };
  const storedDays = async () =>
    (await box.ok("cat", "--identity", box.write("key", KEY.secret))).stdout.match(/\d(?=T)/g);
  return { box, files, keys, findings, storedDays, lose: (at) => fs.rmSync(box.path("archive", keys[at])) };
}

describe.each([
  ["plain", ""],
  ["encrypted", ENCRYPTED],
])("with %s archives", (_, rule) => {
  test("lost archives that are sealed again are a note, also once the catalog is rebuilt from nothing", async () => {
    const { box, files, findings, storedDays, lose } = await notarizedHost(rule, [1, 2, 3]);
    lose(1);
    lose(2);
    expect(await findings()).toEqual([1, "missing", "missing"]);
    await box.ok("import", ...files);
    expect(await findings()).toEqual([0, "replaced", "replaced"]);
    expect(await storedDays()).toEqual(["1", "2", "3"]);
    fs.rmSync(box.path("archive/catalog"), { recursive: true });
    await box.ok("maintain", "--rebuild");
    expect(await findings()).toEqual([0, "replaced", "replaced"]);
  });

  test("other lines of the same size and last write do not pass for a lost archive", async () => {
    const { box, files, findings, lose } = await notarizedHost(rule, [1]);
    lose(0);
    fs.rmSync(files[0]);
    await box.ok(
      "import",
      box.write("app.log.8", lineOf(1, "a@example.com").replace("mail", "MAIL"), "2026-03-01T11:00Z"),
    );
    expect(await findings()).toEqual([1, "missing"]);
  });
});

test("a replacement whose header is changed after a statement has named it is altered", async () => {
  const { box, files, keys, findings, lose } = await notarizedHost("", [1]);
  lose(0);
  await box.ok("import", ...files);
  await box.cordwood("maintain", "--notarize");
  const bytes = fs.readFileSync(box.path("archive", keys[0]));
  const { manifest, blocks, headerBytes } = decodeHeader(bytes);
  encodeHeader({ ...manifest, timeZone: "GMT" }, blocks, headerBytes).copy(bytes);
  lose(0);
  box.write(`archive/${keys[0]}`, bytes);
  await box.ok("maintain", "--rebuild");
  expect(await findings()).toEqual([1, "altered"]);
});

test("a new disk starts its statements afresh, and a store that only lost them does not", async () => {
  const { box, files, findings } = await notarizedHost(ENCRYPTED, [1]);
  fs.rmSync(box.path("archive/notary"), { recursive: true });
  expect(await findings()).toEqual([1, "bad-statement"]);
  fs.rmSync(box.path("archive"), { recursive: true });
  fs.mkdirSync(box.path("archive"));
  await box.ok("ship", "--accept-archive");
  await box.ok("import", ...files);
  await box.ok("maintain");
  expect(await findings()).toEqual([0]);
  expect(fs.readdirSync(box.path("archive/notary"))).toEqual(["00000001.txt"]);
});
