import { expect, test } from "vitest";
import { sandbox } from "../../support/sandbox.ts";

const policy = (...args) => sandbox().cordwood("policy", "--archive", "s3://logs/eu", ...args);

test("a host's policy allows only adding under its own name", async () => {
  const { Statement } = JSON.parse((await policy("host", "--host", "db1", "--forbid-replacing")).stdout);
  const [allowed, ...others] = Statement.filter(({ Effect }) => Effect === "Allow");
  expect(others).toEqual([]);
  expect(allowed).toMatchObject({ Action: ["s3:PutObject"], Condition: { Null: { "s3:if-none-match": "false" } } });
  for (const resource of allowed.Resource) expect(resource).toMatch(/^arn:aws:s3:::logs\/eu\/.*\/db1\/\*$/);
});

test.each([
  [[]],
  [["host", "--apply"]],
  [["--hosts", "*"]],
  [["--hosts", "a", "--readers", "a"]],
  [["host", "--stream", "a"]],
  [["reader", "--stream", "*.access"]],
])("policy %j is a wrong call", async (args) => {
  expect(await policy(...args)).toMatchObject({ status: 2, stdout: "" });
});

test("only the bucket's policy names the ACL actions, which MinIO refuses and Ceph needs", async () => {
  expect((await policy("host")).stdout).not.toContain("Acl");
  expect((await policy("--hosts", "db1")).stdout).toContain('"s3:PutObjectAcl"');
});
