import { expect, test } from "vitest";
import { dateInPath } from "../../../../agent/seal/log-path.ts";
import { scratchStore } from "../../../support/search.ts";
import { timesOf } from "./dated-lines.ts";

test.each([
  ["/var/log/messages-20240301.gz", "2024-03-01"],
  ["/backup/2025-01-05/app.2024-03-01.log", "2024-03-01"],
  ["/var/log/app-2024-03.log", "2024-03"],
  ["/remote/web1/2024/03/auth.log", "2024-03"],
  ["/remote/2024/03/01/web1/auth.log", "2024-03-01"],
  ["/opt/app-2024-03-01/app.log", undefined],
  ["/var/log/job-120240301.log", undefined],
])("the date in %s is %s", (path, date) => {
  expect(dateInPath(path)).toBe(date);
});

/** The last write is on 2026-03-05. */
test.each([
  ["gives the year", "2024-01-02", ["Dec 28", "Jan  2"], ["2023-12-28", "2024-01-02"]],
  ["gives the year to a long log", "2023-01", ["Jan 10", "Nov 20"], ["2023-01-10", "2023-11-20"]],
  ["is ignored far from the first line", "2023-06-01", ["Jan 10"], ["2026-01-10"]],
  ["wins over a copy that was made just after its anniversary", "2023-03-04", ["Mar  4"], ["2023-03-04"]],
  [
    "is ignored when the last write fits, and no line is of that date",
    "2023-03-20",
    ["Mar  1", "Mar  4"],
    ["2026-03-01", "2026-03-04"],
  ],
  ["leaves a stated year alone", "2023-01-10", ["2025-01-10"], ["2025-01-10"]],
  ["tells day from month", "2025-03-04", ["04/03/2025"], ["2025-03-04"]],
])("a date in the path %s", (_, nameDate, days, wanted) => {
  const lines = days.map((day) => `${day} 12:00:00 web1 app: started`);
  expect(timesOf(lines, { nameDate, timeZone: "UTC" })).toEqual(wanted.map((day) => `${day}T12:00:00.000Z`));
});

test("an imported copy is found in the year of its name", async () => {
  const { box } = scratchStore();
  await box.ok("import", box.write("messages-20240302", "Mar  1 14:05:09 web1 app: paid\n", "2026-01-15"));
  expect((await box.ok("search", "-c", "paid", "--since", "2024-03", "--until", "2024-04")).stdout).toBe("1\n");
});
