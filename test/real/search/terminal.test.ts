/** What the reading commands send to a real terminal, when lines and names are full of control codes. */
import { expect, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { putFile } from "../../support/archives.ts";
import { CORDWOOD, execute, jsonLines, sandbox } from "../../support/sandbox.ts";

const CODES = "\x1b]0;title\x07\u009b31m\x7f\u202e\r\b";
const LINE = `2026-03-01T12:00:00Z user=a${CODES}z`;
const JSON_LINE = JSON.stringify({ time: "2026-03-01T12:00:01Z", user: CODES, [`user${CODES}`]: 1 });

async function hostileStore() {
  const box = sandbox();
  const names = { host: `host${CODES}`, stream: `stream${CODES}\nforged`, source: `/log/${CODES}` };
  await putFile(new DirectoryStore(box.path("archive")), `${LINE}\n${JSON_LINE}\n`, names);
  await box.ok("maintain");
  const onTerminal = async (args) => {
    const command = `"${process.execPath}" "${CORDWOOD}" ${args}`;
    const env = { ...box.env, TERM: "dumb", NO_COLOR: "1" };
    return (await execute("script", ["-qec", command, "/dev/null"], { env })).stdout.replaceAll("\r\n", "\n");
  };
  return { box, onTerminal };
}

test.each([
  ["cat", "cat -H", "cat --merge", "cat --reverse", "cat --format '$_host $_line $user'"],
  ["search user", "search user --json", "search user -l", "search user -l --json", "search user --stream strem"],
  ["tail", "tail --json", "ls", "ls --json", "ls --format '$HOST $SOURCE'", "fields", "fields --json"],
  ["query user", "query user --json", "query user --csv", "query 'user | fields _line'", "query 'use:1'"],
  ["query '* | stats count() by user, _host'", "query '* | patterns'", "retention plan --json"],
])("%s and its like spell control characters out", async (...commands) => {
  const { onTerminal } = await hostileStore();
  for (const command of commands) {
    const shown = await onTerminal(command);
    expect(shown, command).toContain("title");
    expect(shown, command).not.toMatch(/(?![\n\t])[\p{Cc}\u202e]/u);
    // CSV keeps a newline, inside quotes.
    if (!command.includes("--csv")) expect(shown, command).not.toContain("\nforged");
  }
});

test("JSON on a terminal has the line's own value, and a pipe gets the line's own bytes", async () => {
  const { box, onTerminal } = await hostileStore();
  expect(jsonLines(await onTerminal("search user --json"))[0].line).toBe(LINE);
  expect(jsonLines(await onTerminal("query user --json"))[0]._line).toBe(LINE);
  expect((await box.ok("cat")).stdout).toBe(`${LINE}\n${JSON_LINE}\n`);
});
