import { expect, test } from "vitest";
import { textWidth } from "../../cli/text-width.ts";

test.each([
  ["Zoë", 3],
  ["Zoe\u0308", 3],
  ["日本語 a", 8],
  ["한글", 4],
  ["ok 🔥", 5],
  ["𝐀█…", 3],
])("%s takes %i cells", (text, cells) => {
  expect(textWidth(text)).toBe(cells);
});
