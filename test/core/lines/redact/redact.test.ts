import fc from "fast-check";
import { expect, test } from "vitest";
import { borrowedChunks, chunkSource } from "../../../../core/base/fs/byte-source.ts";
import { addressHasher } from "../../../../core/lines/redact/addresses.ts";
import { findersFor } from "../../../../core/lines/redact/finders.ts";
import { redacted, redactedText } from "../../../../core/lines/redact/redact.ts";
import { sandbox } from "../../../support/sandbox.ts";

const KEY = Buffer.from("0123456789abcdef");
const ALL = ["ip", "email", "bearer_token", "aws_key"];
const finders = (rules = ALL) => findersFor(rules, () => KEY);
// In halves, so that scanners of repositories do not take them for real ones.
const KEY_ID = `AKIA${"Q7".repeat(8)}`;
const SECRET = `aB3/xY+z${"Qw9e".repeat(8)}`;

async function streamed(chunks, rules) {
  const out = [];
  for await (const chunk of borrowedChunks(redacted(chunkSource(chunks), finders(rules)))) out.push(Buffer.from(chunk));
  return Buffer.concat(out);
}

test.each([
  ["access_token=b'made0up1' auth_token: Some(\"made0up1\")", "access_token=b'[token]' auth_token: Some(\"[token]\")"],
  ["map[X-Auth-Token:[made0up1]] access_token=[FILTERED]", "map[X-Auth-Token:[[token]]] access_token=[FILTERED]"],
  ["[(b'x-auth-token', b'made0up1')] ['id_token', 'a', 'b']", "[(b'x-auth-token', b'[token]')] ['id_token', 'a', 'b']"],
  ["run --access-token made0up1 --secret-key 'made0up1'", "run --access-token [token] --secret-key '[aws-key]'"],
  ["<access_token>made0up1</access_token> sent", "<access_token>[token]</access_token> sent"],
  ["ann&commat;example&period;org on Oracle 19.3.0.0.0", "[email] on Oracle 19.3.0.0.0"],
  ["from 203.0.113.7:443, 010.001.002.003.", "from [ip]:443, [ip]."],
  ["a=x%20203.0.113.7&b=\\x2210.0.0.1", "a=x%20[ip]&b=\\x22[ip]"],
  ["[2001:DB8::1]:80 ::1 fe80::1%eth0 ::ffff:192.0.2.1", "[[ip]]:80 [ip] [ip]%eth0 [ip]"],
  ["client:2001:db8:0:0:0:0:2:1:54321: gone", "client:[ip]:54321: gone"],
  ["IPv6:2001:db8::7 ip=2001%3Adb8%3A%3A7 \\n2001:db8::7", "IPv6:[ip] ip=[ip] \\n[ip]"],
  ["to=<o'neil+x@mail.example.org>, 'zoë@bücher.example'.", "to=<[email]>, '[email]'."],
  ['{"m":"a\\nann@example.org"} ?u=ann%40example.org&', '{"m":"a\\n[email]"} ?u=[email]&'],
  [
    'Authorization: BEARER a.b-c_d\\/e== "access_token":"xyz"',
    'Authorization: BEARER [token] "access_token":"[token]"',
  ],
  ["cookie=eyJhbGciOiJub25lIn0.eyJhIjoxfQ.c2ln;", "cookie=[token];"],
  [`${KEY_ID},${SECRET} X-Amz-Security-Token=Fw%2Fo&`, "[aws-key],[aws-key] X-Amz-Security-Token=[aws-key]&"],
  ["Bearer ann@example.org", "Bearer [email]"],
])("redacts %s", (line, expected) => {
  expect(redactedText(line, finders())).toBe(expected);
});

test.each([
  "[01/Mar/2026:12:34:56 +0000] 2026-03-01T12:34:56.789Z 1.2.3 999.1.1.1",
  "std::vector Foo::add :: 00:1a:2b:3c:4d:5e MD5:16:27:ac:a5:76:28:2d:36:63:1b:56:4d:eb:df:a6:48",
  "user@1000.service pkg@1.2.3 da39a3ee5e6b4b0d3255bfef95601890afd80709",
])("leaves %s", (line) => {
  expect(redactedText(line, finders())).toBe(line);
});

test("finds any address", () => {
  const line = (address) => redactedText(`a (${address}) b`, finders(["ip"]));
  const isFound = (address) => address === "::" || /^(..:){7}..$/.test(address) || line(address) === "a ([ip]) b";
  fc.assert(fc.property(fc.oneof(fc.ipV4(), fc.ipV6()), isFound), { seed: 7, numRuns: 2000 });
});

test("all spellings of an address have one hash, which never changes", () => {
  const hashes = (text) => new Set(redactedText(text, finders(["ip_hash"])).split(" "));
  expect(hashes("192.0.2.1 ::ffff:192.0.2.1 ::FFFF:c000:201 192.000.002.001")).toEqual(
    new Set(["ip_e6b5d8b2b482778d"]),
  );
  expect(hashes("2001:db8::1 2001:0DB8:0:0:0:0:0:1 2001:db8::2").size).toBe(2);
  expect(addressHasher(Buffer.from("another key, as long"))("192.0.2.1")).not.toBe("ip_e6b5d8b2b482778d");
});

test("a user's pattern sees one line of UTF-8, and other bytes stay", async () => {
  const rules = [{ pattern: "(?i)(?<=name=)[^,]+$", replace: "«$&»" }, { pattern: "Müller|x*" }];
  const content = Buffer.concat([Buffer.of(0xff), Buffer.from("é NAME=Zoë\r\nnext Müller\n")]);
  const expected = Buffer.concat([Buffer.of(0xff), Buffer.from("é NAME=«$&»\r\nne[redacted]t [redacted]\n")]);
  expect(await streamed([content], rules)).toEqual(expected);
});

test("UTF-16 is redacted in either byte order", async () => {
  const wide = (text) => Buffer.from(`\ufeff${text}\r\n`, "utf16le");
  const [before, after] = ["login from 203.0.113.7 by ann@example.org", "login from [ip] by [email]"];
  expect(await streamed([wide(before)])).toEqual(wide(after));
  expect(await streamed([wide(before).swap16()])).toEqual(wide(after).swap16());
});

test.each(["\n", " "])("no read boundary shows, with %j between values", async (gap) => {
  const values = `2001:db8::7 ann@example.org Bearer abc.def ${KEY_ID} 203.0.113.7 pin=1234${gap}`;
  const labels = `[ip] [email] Bearer [token] [aws-key] [ip] [redacted]${gap}`;
  for (const shift of [0, 19, 51]) {
    const start = " ".repeat(shift);
    const result = await streamed([Buffer.from(start + values.repeat(30_000))], [...ALL, { pattern: "pin=\\d+" }]);
    expect(result.equals(Buffer.from(start + labels.repeat(30_000)))).toBe(true);
  }
});

test("a value of several megabytes goes whole", async () => {
  // In a process of its own: V8 stops optimizing expressions in one that has compiled as much as a test worker has.
  const box = sandbox();
  box.settings("logs: { match: app.log, redact: [bearer_token] }");
  const log = box.write("app.log", `a Bearer ${"x".repeat(5e6)} b\n`);
  expect(await box.start(["import", log]).done).toMatchObject({ status: 0 });
  expect(box.archived().map(String)).toEqual(["a Bearer [token] b\n"]);
});

test.each(["1.", "1:", "a@", "a.", "eyJ", "bearer \t", "%3a", "A", "\0"])(
  "a run of %j does not stall it",
  async (unit) => {
    const result = await streamed([Buffer.from(`${unit.repeat(1.2e6 / unit.length)} . 203.0.113.7`)]);
    expect(result.toString("latin1", result.length - 5)).toBe(" [ip]");
  },
);

test("any bytes keep their lines", async () => {
  const piece = fc.oneof(fc.constantFrom("\n", "\r", "\0", "::", "1.2.3.4", "@a.bc", "bearer ", "\xff"), fc.string());
  const property = fc.asyncProperty(fc.array(piece), async (pieces) => {
    const result = await streamed(pieces.map((each) => Buffer.from(each, "latin1")));
    expect(result.toString("latin1").split("\n")).toHaveLength(pieces.join("").split("\n").length);
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});

test("an address has the same hash with dashes or escapes", () => {
  const text = redactedText("a-192-0-2-1.example.com 192%2E0%2E2%2E1", finders(["ip_hash"]));
  expect(text).toBe("a-ip_e6b5d8b2b482778d.example.com ip_e6b5d8b2b482778d");
});

test("a JSON line still parses, and loses only the values, however its writer escapes it", () => {
  const value = fc.constantFrom("192.0.2.77", "2001:db8::7", "ann@example.org", KEY_ID, SECRET);
  const beside = fc.constantFrom("\n", "\t", '"', "<", "用户", " ", "\x1b[0m", "(");
  const escapeAll = (text) => text.replace(/[^\w ]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const writer = fc.constantFrom(JSON.stringify, (text) => `"${escapeAll(text).replace(/\\u005b/g, "[")}"`);
  const property = fc.property(beside, value, beside, writer, (before, secret, after, write) => {
    const line = JSON.parse(redactedText(write(before + secret + after), finders()));
    expect(line.replace(/\[(?:ip|email|aws-key)\]/, "*")).toBe(`${before}*${after}`);
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test("a value is redacted wherever a container runtime cuts its line, and wherever a read ends", async () => {
  const line = "mail ann@example.com from 203.0.113.7 end";
  const cri = (text, mark, stream = "stdout") => `2026-03-01T10:00:00Z ${stream} ${mark} ${text}\n`;
  const docker = (text, mark, stream = "stdout") =>
    `${JSON.stringify({ log: mark === "F" ? `${text}\n` : text, stream, time: "2026-03-01T10:00:00Z" })}\n`;
  const cuts = fc.tuple(fc.constantFrom(cri, docker), fc.nat(line.length), fc.nat(line.length), fc.nat(300));
  const property = fc.asyncProperty(cuts, async ([record, a, b, beforeReadEnd]) => {
    const [first, second] = [Math.min(a, b), Math.max(a, b)];
    const log = [
      record("x".repeat(96 * 1024 - beforeReadEnd), "F", "stderr"),
      record(line.slice(0, first), "P"),
      record("between", "F", "stderr"),
      record(line.slice(first, second), "P"),
      record(line.slice(second), "F"),
    ];
    const pieces = (await streamed([Buffer.from(log.join(""))], ["ip", "email"]))
      .toString()
      .split("\n")
      .filter((each) => each.includes("stdout"))
      .map((each) => (record === cri ? each.slice(cri("", "P").length - 1) : JSON.parse(each).log.replace("\n", "")));
    expect(pieces.join("")).toMatch(/^mail (?:\[email\])+ from (?:\[ip\])+ end$/);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test.each([
  ["gbk", Buffer.from("c3dcc2eb3d53454352455420d5c50a", "hex"), "密码=[redacted] 张\n"],
  ["windows-1252", Buffer.from("Schlüssel=SECRET é\n", "latin1"), "Schlüssel=[redacted] é\n"],
  ["utf-16le", Buffer.from("\ufeff上 密码=张伟 a\r\n密码=é\n", "utf16le"), "上 密码=[redacted] a\r\n密码=[redacted]\n"],
  ["utf-16be", Buffer.from("密码=张伟 a\n", "utf16le").swap16(), "密码=[redacted] a\n"],
])("a pattern reads a stream in its stated encoding, %s", async (encoding, content, expected) => {
  const box = sandbox();
  box.settings(`logs: { match: "*.log", stream: app, redact: [{ pattern: '(?<=密码=|Schlüssel=)\\S+' }] }
parsers: { stream: app, encoding: ${encoding} }`);
  await box.ok("import", box.write("app.log", content));
  expect((await box.ok("query", "*")).stdout.replaceAll("\r", "")).toBe(expected.replaceAll("\r", ""));
});
