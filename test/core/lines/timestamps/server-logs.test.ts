import { expect, test } from "vitest";
import { timesOf } from "./dated-lines.ts";
import { fill, HOST_ZONE, SERVER_LOGS } from "./server-logs.ts";

const START_MS = Date.parse("2026-03-01T14:05:09Z");
/** The seconds at which a file's entries were written. Cloud services and proxies deliver theirs out of order. */
const FILES = {
  one: [0],
  three: [0, 20, 700],
  busy: Array.from({ length: 40 }, (_, at) => at * 3 + (at % 4)),
  shuffled: Array.from({ length: 40 }, (_, at) => (at * 7919) % 601),
};
const LAST_WRITES = ["2026-03-01T14:20:00.000Z", "2026-12-01T00:00:00.000Z"];

/** The names of the files in which some line of an entry gets another time than the entry's. */
function misdatedFiles(entry, header) {
  const headerLines = header ? fill(header, START_MS).split("\n") : [];
  return Object.entries(FILES).flatMap(([name, seconds]) => {
    const lines = seconds
      .map((second) => START_MS + second * 1000)
      .flatMap((ms) =>
        fill(entry, ms)
          .split("\n")
          .map((text) => ({ text, time: new Date(ms).toISOString() })),
      );
    return LAST_WRITES.flatMap((lastWrite) => {
      const stamps = timesOf([...headerLines, ...lines.map(({ text }) => text)], { timeZone: HOST_ZONE, lastWrite });
      const timeAt = (at) => stamps.findLast((time, before) => time && before <= headerLines.length + at);
      const wrong = lines.findIndex(({ time }, at) => timeAt(at) !== time);
      return wrong < 0 ? [] : [`${name}, written ${lastWrite.slice(0, 10)}: line ${wrong} is ${timeAt(wrong)}`];
    });
  });
}

test.each(SERVER_LOGS)("%s", (_, entry, header) => expect(misdatedFiles(entry, header)).toEqual([]));

test.each([
  ["17:05:09.000 +03 shop@shop LOG:  up"],
  ["17:05:09 +03 7 shop up"],
  ["17:05:09 +03:10.0.0.1(5432):shop@shop:[7]:LOG:  up"],
  ["17:05:09 +03-65e1.7-LOG:  up"],
  ["17:05:09 +03|shop|LOG:  up"],
  ["17:05:09 +03shop LOG:  up"],
  ["11:05:09 -03\tshop"],
  ["04:05:09 -10 shop@shop ERROR:  down"],
  ["10:35:09 -0330 shop@shop LOG:  up"],
  ["10:35:09 -0330-65e1.7-LOG:  up"],
  ["19:35:09 +05:30 shop LOG:  up"],
  ["19:50:09 +0545:10.0.0.1(5432):shop LOG:  up"],
  ["15:05:09 -0.5 degrees"],
  ["15:05:09 +12 items"],
  ["15:05:09 -03.5 degrees"],
])("the zone of %j", (rest) => {
  expect(timesOf([`2026-03-01 ${rest}`])).toEqual([new Date(START_MS).toISOString()]);
});
