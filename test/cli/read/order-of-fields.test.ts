import { expect, test } from "vitest";
import { jsonLines, sandbox } from "../../support/sandbox.ts";

test("a malformed JSON line has the same fields in whatever order they are read", async () => {
  const box = sandbox();
  await box.ok("import", box.write("app.log", '{"status":502,"msg":"a "user":"bob"}\n'));
  const rowOf = async (query) => jsonLines((await box.ok("query", query, "--json")).stdout)[0];
  for (const keys of ["status, user", "user, status"])
    expect(await rowOf(`* | stats count() by ${keys}`)).toMatchObject({ status: 502, user: null });
  expect(await rowOf("-user:bob status:502 | fields *")).toMatchObject({ status: 502 });
});
