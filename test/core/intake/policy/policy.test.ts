import { expect, test } from "vitest";
import { Policies } from "../../../../core/intake/policy/policy.ts";
import { policyRulesOf } from "../../../../core/intake/policy/rules.ts";
import { parseSettings } from "../../../../core/settings/load.ts";

const policiesOf = (yaml, folders) =>
  new Policies(policyRulesOf(parseSettings(yaml, "s.yaml")), { host: "web1", timeZone: () => "UTC", folders });

test("all rules that match a log apply, and the later one wins", () => {
  const policies = policiesOf(
    'logs:\n- {match: "/var/log/**", stream: a, timezone: asia/tokyo}\n- {match: "*.json", stream: b}',
  );
  expect(policies.policyFor({ log: "/var/log/x/y.json" }).provenance).toMatchObject({
    stream: "b",
    timeZone: "Asia/Tokyo",
  });
  expect(policies.policyFor({ log: "/srv/y.log" }).provenance).toMatchObject({ stream: "srv.y", timeZone: "UTC" });
});

const SETTINGS = `
logs:
- { match: "/l/**", redact: [ip], encrypt: general }
- { match: /l/pay.log, redact: [email] }
- { match: /l/open.log, redact: [], encrypt: false }
- { match: /l/debug.log, archive: false }
- { match: /l/slow.log, live: false }
sources:
  files:
  - { match: "/l/s*.log*", exclude: "skip*", redact: [aws_key], encrypt: first }
  - { match: "/l/s*", redact: [bearer_token], encrypt: second, exclude: "sk*" }
  journal: { redact: [email] }
  cloudwatch:
  - { prefix: /aws/, exclude: /aws/own, redact: [ip], encrypt: one }
  - { group: /aws/pay, encrypt: two }
`;

test.each([
  ["/l/app.log", { redact: ["ip"], encrypt: ["general"], archive: true, live: true }],
  ["/l/pay.log", { redact: ["email"], encrypt: ["general"] }],
  ["/l/open.log", { redact: [], encrypt: [] }],
  ["/l/debug.log", { archive: false, live: false }],
  ["/l/slow.log", { archive: true, live: false, redact: ["ip", "aws_key", "bearer_token"], encrypt: ["first"] }],
  ["/l/skip.log", { redact: ["ip"], encrypt: ["general"] }],
  ["/other/app.log", { redact: [], encrypt: [] }],
  ["journal:/var/log/journal/remote", { redact: ["email"], encrypt: [] }],
  ["cloudwatch:/aws/pay", { redact: ["ip"], encrypt: ["one", "two"] }],
  ["cloudwatch:/aws/own", { redact: [], encrypt: [] }],
])("the policy of %s", (log, expected) => {
  const policies = policiesOf(SETTINGS);
  const policy = policies.policyFor({ log });
  expect(policy).toMatchObject(expected);
  expect(["archive", "live"].map((way) => policies.allows(way, () => ({ log })))).toEqual([
    policy.archive,
    policy.live,
  ]);
});

test("a rule covers a log by either side of a linked folder", () => {
  const yaml = "logs: [{ match: /link/a.log, redact: [ip] }, { match: '/real/b*', encrypt: key }]";
  const policies = policiesOf(yaml, { resolve: (folder) => folder.replace("/link", "/real"), formerPathsOf: () => [] });
  expect(policies.policyFor({ log: "/real/a.log" }).redact).toEqual(["ip"]);
  expect(policies.policyFor({ log: "/link/b.log" }).encrypt).toEqual(["key"]);
  expect(policies.policyFor({ log: "/link/c.log" })).toMatchObject({ redact: [], encrypt: [] });
});

test.each([
  ["/l/app.log", { a: "rule", b: "later" }],
  ["/l/s.log", { a: "first", b: "later" }],
  ["journal", { a: "journal" }],
  ["k8s.pay", { a: "namespace", b: "node" }],
  ["k8s.shop", { a: "node", b: "node" }],
  ["docker", { a: "1.10", b: "true" }],
  ["/other.log", undefined],
])("the labels of %s come from its rules, and then from its source", (log, labels) => {
  const policies = policiesOf(`
logs: [{ match: "/l/*", labels: { b: rule, a: rule } }, { match: "/l/*", labels: { b: later } }]
sources:
  files: [{ match: "/l/s*", labels: { a: first } }, { match: "/l/s*", labels: { a: second, c: second } }]
  journal: { labels: { a: journal } }
  kubernetes: { labels: { a: node, b: node }, namespaces: { match: pay, labels: { a: namespace } } }
  docker: { labels: { a: 1.10, b: true } }`);
  expect(JSON.stringify(policies.policyFor({ log }).provenance.labels)).toBe(JSON.stringify(labels));
});
