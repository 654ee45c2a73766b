import fc from "fast-check";
import { expect, test } from "vitest";
import { levelOf } from "../../../../core/lines/formats/level-of.ts";

const T = "2026-03-01 14:05:09";
const ISO = "2026-03-01T14:05:09.123Z";

/** Lines in the shapes that programs write, by level. */
const LINES = {
  trace: [`[${T},021] TRACE Controller 0 sent`, '{"level":10,"msg":"x"}'],
  debug: [`${T} DEBUG retry after ERROR`, '{"levelno":10}', "03-01 14:05:09.811  1702  2395 D Power: on"],
  info: [
    '{"message":"retrying after ERROR from peer","level":"info"}',
    '{"request":{"level":"error","tags":["a",{"b":"}"}]},"severity":"INFO"}',
    '{"msg":"got \\"level\\":\\"error\\"","level":30}',
    `[${T}] production.INFO: status ERROR cleared`,
    `time="${ISO}" msg="set level=error" level=info`,
    `${T} UTC [77] LOG:  statement: select 'ERROR'`,
    `${ISO} 0 [Note] Binlog end`,
    `${T}, Info                  CBS    Failed`,
    "7:M 01 Mar 2026 14:05:09.123 * Ready",
    "I0301 14:05:09.123456       1 a.go:1] ERROR x",
    `${T}.123 | SUCCESS  | shop:main:7 - x`,
    "01-Mar-2026 14:05:09.123 CONFIG [main] x",
    `[${T} +0100] information/Checker: x`,
  ],
  warn: [`${T},123 - shop.cart - WARNING - x`, `[01-Mar-2026 14:05:09 UTC] PHP Warning:  x`, `${ISO} W! [agent] x`],
  error: [
    "Mar  1 14:05:09 sw1 %LINK-3-UPDOWN: Interface down",
    "Mar  1 14:05:09 sw1 77: *Mar  1 14:05:09.123: %LINK-3-UPDOWN: Interface down",
    "[3/1/26 14:05:09:123 UTC] 0000004a ServletWrappe E   failed",
    `${ISO} \x1b[31mERROR\x1b[0;39m 7 --- [main] Shop : failed`,
    "\x1b[31mERRO\x1b[0m[0000] failed",
    `${T}.123 [Test worker] ERROR c.e.Shop - x`,
    `${T},123 shop ERROR Payment failed`,
    `${T} UTC [77] ann@shop ERROR:  syntax error`,
    `[${T}] production.ERROR: payment failed`,
    `${T} UTC 77 ann shop ERROR:  syntax error`,
    `${T},123 - util.py[ERROR]: x`,
    `${T},123:ERROR:certbot.main:x`,
    `[ERROR|train.py:7] ${T} >> x`,
    `${ISO} error vpxd[7] x`,
    "E [01/Mar/2026:14:05:09 +0000] x",
    `[${T},123: ERROR/MainProcess] x`,
    "ERROR:root:x",
    `${T} Worker ERROR Payment failed`,
    "=ERROR REPORT==== 1-Mar-2026::14:05:09 ===",
    "npm ERR! code 1",
    "E260301 14:05:09.123456 1 server.go:1  x",
    "[14:05:09 ERR] x",
    "[14:05:09] [Server thread/ERROR]: x",
    `[${ISO} ERROR shop::cart] x`,
    `[${T}.123][7][error][http] x`,
    `E, [${ISO} #7] ERROR -- : x`,
    "E/Camera( 123): x",
    `${ISO} E NETWORK  [conn1] x`,
    `${ISO}\terror\tshop/cart.go:7\tx`,
    `${T}.1234|ERROR|Shop|x`,
    `"${T}","ERROR","x"`,
    `${ISO} error: x`,
    "fail: Microsoft.AspNetCore.Server.Kestrel[13]",
    "[Sun Mar 01 14:05:09.123456 2026] [php:error] [pid 7] x",
    "01-Mar-2026 14:05:09.123 SEVERE [main] x",
    "E0301 14:05:09.123456       7 pod.go:10] failed",
    `ts=${ISO} caller=a.go:1 level=error msg=x`,
    '{"level":50,"msg":"x"}',
    '{"message":"x","context":{},"level":400}',
    '{"version":"1.1","level":3}',
    '{"t":{"$date":"2026-03-01"},"s":"E","msg":"x"}',
    '{"@l":"Error"}',
    '{ "log": { "logger": "a", "level": "error" } }',
    '{"level":"gold","severityNumber":17}',
  ],
  fatal: [
    `[${T}] app.CRITICAL: gone`,
    "2026/03/01 14:05:09 [emerg] 7#7: x",
    "[01-Mar-2026 14:05:09 UTC] PHP Fatal error:  x",
  ],
  none: [
    '192.0.2.1 - - [01/Mar/2026:14:05:09 +0000] "GET /logs?level=error HTTP/1.1" 200 5',
    `${T} 192.0.2.1 GET /logs level=error 80`,
    `${T} https://example.com/a,ERROR 200`,
    `${T} Received ERROR from peer`,
    `${T} got ERROR from peer`,
    `${T} setting log level=error now`,
    `${T} status=ERROR params[error] ERROR_CODE=7`,
    `${T} I am here`,
    `${T} no ERROR found`,
    "[1772373909] SERVICE ALERT: web1;load;3",
    `${T} battery level=3`,
    '{"status":"ERROR","user":{"level":"error"},"s":3}',
    "\tat com.example.Error.run(Error.java:7)",
    "",
  ],
};
const CASES = Object.entries(LINES).flatMap(([level, lines]) => lines.map((line) => [line, level]));

const WRAPPERS = {
  nothing: (line) => line,
  "a hole": (line) => `\0\0\0${line}\r\n`,
  Docker: (line) => JSON.stringify({ log: `${line}\n`, stream: "stderr", time: ISO }),
  CRI: (line) => `${ISO} stderr F ${line}`,
  syslog: (line) => `Mar  1 14:05:09 node kubelet[7]: ${line.replaceAll("\x1b", "#033")}`,
  "rsyslog's file format": (line) => `${ISO} node shop: ${line}`,
  "the journal": (line) => JSON.stringify({ _PID: "7", MESSAGE: line }),
};

test.each(Object.entries(WRAPPERS))("levels are read through %s", (_, wrap) => {
  expect(CASES.filter(([line, level]) => (levelOf(wrap(line)) ?? "none") !== level)).toEqual([]);
});

test.each([
  [`<11>1 ${ISO} web1 shop 7 - - failed`, "error"],
  [`<14>1 ${ISO} web1 shop 7 - [a b="c"] ERROR failed`, "error"],
  ["<11>Mar  1 14:05:09 web1 shop: INFO written to stderr", "info"],
  ['{"PRIORITY":"4","MESSAGE":"error"}', "warn"],
  ["Mar  1 14:05:09 web1 daemon.err dnsmasq[7]: x", "error"],
  ["Mar  1 14:05:09 web1 NetworkManager[7]: <warn>  [1.2] x", "warn"],
  ['web_1  | {"level":"error"}', "error"],
])("%s is at level %s", (line, level) => {
  expect(levelOf(line)).toBe(level);
});

test("the first level counts, whatever the message says", () => {
  const message = fc.array(fc.constantFrom("ERROR", "[error]", "level=error", '"', "{", "[", " ", "x: ", "E0301 14:"));
  const property = fc.property(message, (parts) => {
    expect(levelOf(`${T} INFO ${parts.join("")}`)).toBe("info");
    expect(levelOf(JSON.stringify({ message: parts.join(""), level: "info" }))).toBe("info");
  });
  fc.assert(property, { seed: 1 });
});

test.each(["[", '"', "(", "1 ", "a=b,", '{"a":', '{"a":[', "\\", "<1>", '"log":{'])(
  "a long line of %s ends",
  (piece) => {
    for (const start of ["", "{", '{"log":"'])
      expect(levelOf(start + piece.repeat(50_000))).toBeOneOf([undefined, "fatal"]);
  },
);
