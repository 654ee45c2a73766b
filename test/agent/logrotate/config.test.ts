import fs from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readConfigs } from "../../../agent/logrotate/config.ts";
import { FLAGS, VALUE_DIRECTIVES } from "../../../agent/logrotate/directives.ts";
import { Messages } from "../../../agent/system/messages.ts";
import { consoleReporter } from "../../../cli/reporter.ts";
import { sandbox } from "../../support/sandbox.ts";

class Heard extends Messages {
  said = "";
  warn = (message, advice = "") => {
    this.said += `warning: ${message} | ${advice}\n`;
  };
  complain = (message, advice = "") => {
    this.said += `error: ${message} | ${advice}\n`;
  };
}

function read(content, box = sandbox()) {
  const messages = new Heard(consoleReporter, false);
  const sets = readConfigs([box.write("c", content)], messages, false);
  return {
    sets: sets.map(({ paths, options }) => ({ paths, ...options })),
    said: messages.said.replaceAll(`${box.dir}/`, ""),
    failures: messages.failures,
  };
}

const CLEAN =
  'compress\n"/no/a b" /no/c\n# /no/d\n/no/e\n{\n  size=5M\n  rotate 3\n  postrotate\n    if x; then { y; }; fi\n  endscript\n}';

describe("a config as people save it reads like the clean one", () => {
  test("which is read as written", () => {
    const expected = {
      paths: ["/no/a b", "/no/c", "/no/e"],
      compress: true,
      rotateCount: 3,
      criterion: { bytes: 5 << 20 },
    };
    expect(read(CLEAN)).toMatchObject({
      said: "",
      sets: [{ ...expected, scripts: { postrotate: "\n    if x; then { y; }; fi\n" } }],
    });
  });

  test.each([
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16", Buffer.from(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["no-break spaces", CLEAN.replace("rotate 3", "rotate\u00a03\u00a0")],
    ["capitals", CLEAN.replace("rotate 3", "Rotate 3").replace("compress", "COMPRESS")],
  ])("%s", (_, content) => {
    expect(read(content)).toMatchObject({ sets: read(CLEAN).sets, failures: [] });
  });
});

test.each([
  ["minutes 10", { criterion: { kind: "minutes", minutes: 10 } }],
  ["monthly 31", { criterion: { kind: "monthly", day: 31 } }],
  ["dateyesterday\ndatehourago\nnodateyesterday\nnodatehourago", { dateYesterday: false, dateHourAgo: false }],
  ['create 0600 "root" :4321', { createAs: { mode: 0o600, uid: 0, gid: 4321 } }],
  ["create :12 :34", { createAs: { uid: 12, gid: 34 } }],
  ["create 640 root", { createAs: { mode: 0o640, uid: 0 } }],
  ["createolddir", { createOldDir: true }],
  ["errors ops@example.org", {}],
])("%j", (directives, options) => {
  expect(read(`/no/a {\n${directives}\n}`)).toMatchObject({ sets: [options], failures: [] });
});

test.each([
  ["rotate 3 # three", "c:2 bad rotation count '3 # three' | The cause is the comment after the value"],
  ["size 5MB", "c:2 unknown unit 'B' | Write a whole number with k, M or G"],
  ["weekly 8", "c:2 bad weekly directive '8'"],
  ["rotate", "c:2 argument expected after rotate count"],
  ["su root", "c:2 no group for su"],
  ["dateformat /../%Y", "c:2 bad dateformat"],
  ["5x\npostrotate\n}\nendscript", "c:2 lines must begin with a keyword"],
])("%j skips its block only", (directives, message) => {
  const { sets, said } = read(`/no/a {\n${directives}\n}\n/no/b {\n}`);
  expect(said).toContain(`error: ${message}`);
  expect(sets).toMatchObject([{ paths: ["/no/b"] }]);
});

test("an unknown keyword warns with the near spelling, and junk at the top level ends the file", () => {
  const { sets, said, failures } = read("/no/a {\ncompres\n}\n%%%\n/no/b {\n}");
  expect(said).toContain("warning: c:2 unknown option 'compres' -- ignoring line | Did you mean compress?");
  expect([sets.length, failures.length]).toEqual([1, 1]);
});

test("an included folder is read in order, without taboo names, and a bad file's globals are undone", () => {
  const box = sandbox();
  const files = {
    a: "rotate 7\n%",
    b: "/no/b {\n}",
    "b.bak": "/no/bak {\n}",
    "c.x": "/no/x {\n}",
    "d,v": "/no/v {\n}",
  };
  for (const [name, text] of Object.entries(files)) box.write(`d/${name}`, text);
  expect(read(`tabooext + .x, .y\ninclude ${box.path("d")}`, box).sets).toMatchObject([
    { paths: ["/no/b"], rotateCount: 0 },
  ]);
});

describe("limits", () => {
  test("an include loop is named", () => {
    const box = sandbox();
    expect(read(`include ${box.path("c")}`, box).said).toContain("c:1 include nesting too deep | c includes itself.");
  });

  test("includes that multiply are stopped", () => {
    const box = sandbox();
    for (let level = 0; level < 15; level++)
      box.write(`i${level}`, level < 14 ? `include ${box.path(`i${level + 1}`)}\n`.repeat(9) : "");
    expect(read(`include ${box.path("i0")}`, box).said).toContain("include nesting too deep");
  });

  test("a huge file is refused", () => {
    const box = sandbox();
    fs.truncateSync(box.write("huge", ""), 1 << 30);
    expect(read(`include ${box.path("huge")}`, box).said).toContain("huge: it is larger than the limit of 16.0 MB");
  });
});

test("no text makes the parser throw", () => {
  const box = sandbox();
  const words = [
    ...FLAGS.keys(),
    ...VALUE_DIRECTIVES.keys(),
    "postrotate",
    "endscript",
    "tabooext",
    "taboopat",
    "include",
    "constructor",
  ];
  const marks = [
    " ",
    " ",
    "\n",
    "\n",
    "{",
    "}",
    "/no/a",
    "/no/[",
    "/no/[z-a]*",
    "~no",
    '"',
    "'",
    "\\",
    "#",
    "=",
    "-1",
    "9".repeat(30),
    "\0",
    "+",
  ];
  const piece = fc.oneof(
    fc.constantFrom(...words),
    fc.constantFrom(...marks),
    fc.constantFrom(...marks),
    fc.string({ unit: "binary", maxLength: 3 }).map((text) => text.replaceAll("/", "")),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 40, size: "max" }), (pieces) => {
      expect(read(`/no/first {\n}\n${pieces.join("")}`, box).sets[0].paths).toEqual(["/no/first"]);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
