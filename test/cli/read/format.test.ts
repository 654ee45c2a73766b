// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are templates
import { expect, test } from "vitest";
import { sandbox } from "../../support/sandbox.ts";

test("--format and the format pipe read a line's fields and call the settings' functions", async () => {
  const box = sandbox({ SITE: "eu", API_TOKEN: "hidden" });
  box.settings("template_functions: { tag: '${SITE}/$(uppercase $1)${API_TOKEN:-}' }");
  const line = { time: "2026-03-01T10:00:00Z", user: 'a"$HOST', status: 500 };
  await box.ok("import", "--stream", "api", box.write("api.log", `${JSON.stringify(line)}\n`));
  const [search, query, pipe, mistake] = await Promise.all([
    box.ok("search", "500", "--format", "$ISODATE $(tag $STREAM) $(format-json user status)$usr"),
    box.ok("query", "* | stats count() as n by status", "--format", "$(tag $status): $n"),
    box.ok("query", '* | format "$(tag $_host)"'),
    box.cordwood("ls", "--format", "$HOST $STRAEM"),
  ]);
  expect(search.stdout).toBe('2026-03-01T10:00:00.000Z eu/API {"user":"a\\"$HOST","status":500}\n');
  expect(search.stderr).toMatch(/^warning: no row has the field usr/);
  expect([query.stdout, query.stderr, pipe.stdout, pipe.stderr]).toEqual(["eu/500: 1\n", "", "eu/WEB1\n", ""]);
  expect(mistake).toMatchObject({ status: 2, stderr: expect.stringContaining("\n        ^\n  Did you mean stream?") });
});
