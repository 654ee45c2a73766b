import { expect, test } from "vitest";
import { timesOf } from "./dated-lines.ts";

/** Each line has `SS` for its seconds, and was written at 14:05 UTC. The host is in Berlin. */
test.each([
  "2026-03-01 23:05:SS (JST) started",
  "2026-03-01 23:05:SS (UTC+09:00) started",
  "[2026-03-01 23:05:SS][+0900] started",
  "2026-03-01 19:35:SS [+05:30] started",
  "[01/Mar/2026:09:05:SS.000000 --0500] Xyz 192.0.2.1 50000",
  'date=2026-03-01 time=06:05:SS devname="fw" devid="F1" tz="-0800" level="notice"',
  "2026-03-01 15:05:SS [+0012] a duration, and no offset",
  "2026-03-01 15:05:SS [WEST] a region, and no zone",
  "\x1b[2m01.03.2026\x1b[0m \x1b[32m15:05:SS\x1b[0m started",
  "2026. 3. 1. 오후 3:05:SS started",
  "2026年3月1日 下午3:05:SS started",
  "01-MAR-26 02.05.SS.000000 PM +00:00 started",
  "CEF:0|Maker|Wall|1.0|100|denied|5|src=192.0.2.1 rt=17723739SS000 msg=denied",
])("%j is dated", (line) => {
  const seconds = ["09", "10", "11", "25"];
  expect(timesOf(seconds.map((second) => Buffer.from(line.replace("SS", second)).toString("latin1")))).toEqual(
    seconds.map((second) => `2026-03-01T14:05:${second}.000Z`),
  );
});
