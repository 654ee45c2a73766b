/** Scores each detector on test/data/redaction/labelled.txt. docs/reference/redaction.md gives these figures. */
import { createHash } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findersFor } from "../../../../core/lines/redact/finders.ts";
import { redactedText } from "../../../../core/lines/redact/redact.ts";
import { ROOT } from "../../../support/sandbox.ts";

const LABELS = { ip: "[ip]", email: "[email]", bearer_token: "[token]", aws_key: "[aws-key]" };
const SECTIONS = fs
  .readFileSync(join(ROOT, "test/data/redaction/labelled.txt"), "utf8")
  .replaceAll("¦", "")
  .split("\n## ");

function linesOf(kind) {
  const finders = findersFor([kind]);
  const [, ...lines] = SECTIONS.find((section) => section.startsWith(`${kind}\n`))
    .trim()
    .split("\n");
  return lines.map((line) => {
    const marked = line.replace(/^\? /, "");
    const got = redactedText(marked.replace(/[⟦⟧]/g, ""), finders);
    return {
      got,
      wanted: marked.replace(/⟦.*?⟧/g, LABELS[kind]),
      hasValue: marked.includes("⟦"),
      isKnownWrong: marked !== line,
    };
  });
}

test.each(Object.keys(LABELS))("%s is wrong on just the lines that are marked so", (kind) => {
  expect(linesOf(kind).filter(({ got, wanted, isKnownWrong }) => (got !== wanted) !== isKnownWrong)).toEqual([]);
});

test.each(Object.keys(LABELS))("the docs give the score of %s", (kind) => {
  const share = (hasValue) => {
    const lines = linesOf(kind).filter((line) => line.hasValue === hasValue);
    return `${lines.filter(({ got, wanted }) => got !== wanted).length} of ${lines.length}`;
  };
  const docs = fs.readFileSync(join(ROOT, "docs/reference/redaction.md"), "utf8").replace(/ +/g, " ");
  expect(docs.match(new RegExp(`^\\| \`${kind}\` \\| \\d.*`, "m"))?.[0]).toContain(
    `| ${share(true)} | ${share(false)} |`,
  );
});

test("nearly every random secret key is found without its name", () => {
  const keys = Array.from({ length: 10_000 }, (_, at) =>
    createHash("sha256").update(`${at}`).digest("base64").slice(0, 40),
  );
  const left = redactedText(keys.join("\n"), findersFor(["aws_key"]))
    .split("\n")
    .filter((line) => line !== "[aws-key]");
  expect(left.length).toBeLessThan(50);
});
