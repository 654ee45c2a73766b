import { expect, test } from "vitest";
import { hasUtf16 } from "../../../../core/base/utf16.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../../support/archives.ts";
import { found, printed, scratchStore } from "../../../support/search.ts";

const [EARLIER, LINE] = ["2026-03-01T09:00:00Z earlier", "2026-03-01T11:00:00Z ERROR needle"];
const filter = { sinceMs: Date.parse("2026-03-01T10:00Z"), untilMs: Date.parse("2026-03-01T12:00Z") };

async function indexed(content) {
  const { store } = scratchStore();
  await putFile(store, content, { blockBytes: 100 });
  await sweep(store);
  return store;
}

test.each([10, 300, 395, 30_000, 30_095])(
  "the line after a hole of %d NULs is found, with its time and level",
  async (size) => {
    const hole = "\0".repeat(size);
    const store = await indexed(`${EARLIER}\n${hole}${LINE}\n`);
    const lines = await found(store, ["needle"], { filter });
    expect(lines.map(({ text }) => text)).toEqual([size < 1600 ? hole + LINE : LINE]);
    expect(lines[0].archive.entry).toMatchObject({ lines: 2, errorLines: 1, to: "2026-03-01T11:00:00.000Z" });
    expect(await found(store, ["absent"])).toEqual([]);
    if (size % 100 < 50) expect(await printed(store, filter)).toContain(LINE);
  },
);

test("the words on the two sides of a hole stay apart", async () => {
  const store = await indexed(`${"x".repeat(96)} cut${"\0".repeat(30_000)}next\n`);
  expect(await found(store, ["cut", "next"])).toHaveLength(1);
});

test("a UTF-16 value in a plain line is not UTF-16 text, wherever it stands", () => {
  const value = Buffer.from("Administrator", "utf16le").toString("latin1");
  for (const line of [`user ${value} refused`, `user ${value}`, `${value} refused`, `user ${value}\r\0\n\0`])
    expect(hasUtf16(Buffer.from(`${LINE}\n${line}\n${LINE}\n`, "latin1")), line).toBe(false);
  expect(hasUtf16(Buffer.from("订单 cancelled\n".repeat(3), "utf16le"))).toBe(true);
});
