// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are templates
import { hostname } from "node:os";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CordwoodError } from "../../../core/base/errors.ts";
import { renderBound } from "../../../core/lines/template/bound.ts";
import { inJson } from "../../../core/lines/template/escapes.ts";
import { composeMessage } from "../../../core/monitoring/alerts/message.ts";
import { send } from "../../../core/monitoring/alerts/send/send.ts";
import { parseSettings } from "../../../core/settings/load.ts";
import { logMatcher, wildcardTexts } from "../../../core/settings/log-patterns.ts";
import { salvageSettings } from "../../../core/settings/salvage.ts";
import { NASTY_NAME, receiver } from "../../support/alerts.ts";

const ENV = { SITE: "$(eu)", HOOK: "https://hooks.example.test/secret", PATH: "/bin", AWS_SECRET_ACCESS_KEY: "secret" };
const parse = (yaml) => parseSettings(yaml, "s.yaml", ENV);
const streamOf = (stream) => parse(JSON.stringify({ logs: { match: "/a/*.log", stream } })).logs[0].stream;
const webhook = (fields) => JSON.stringify({ alerts: { type: "webhook", url: "${HOOK}", ...fields } });

test.each([
  ...["MSSQL$PROD", "app-$1", "a$$b", "$HOST", "5$"].map((literal) => [literal, literal]),
  ["${SITE}-${UNSET:-app}", "$(eu)-app"],
  ["$(hostname) $HOSTNAME $${SITE}", `${hostname()} ${hostname()} \${SITE}`],
])("the stream %s is %s", (written, name) => {
  expect(streamOf(written)).toBe(name);
});

test.each([
  [
    "host: a\ntemplate_functions:\n  a: $(b)\n  b: $(a)",
    "s.yaml:3: template_functions.a has a mistake: in the function a: in the function b: a calls itself",
  ],
  ["template_functions: { echo: x }", "template_functions.echo is a built-in function"],
  ["template_functions: [x]", 'must be "name: value" lines'],
  ["logs:\n  - match: /a/*\n    host: $2", "s.yaml:3: logs[0].host has a mistake: there is no value $2"],
  ["logs: { match: /a, stream: '${FIEL}' }", "the variable FIEL is not set. Did you mean FILE?"],
  ["sources: { files: { match: /a, stream: '$(exec ls)' } }", "there is no function exec"],
  ["host: $(basename ${PATH})", "Only a rule of logs or a file source has a log's path"],
  ["host: ${UNSET}", "s.yaml:1: host has a mistake: the variable UNSET is not set"],
  ["host: ${UNSET:-}", "its result is empty"],
  [webhook({ title: "costs $5" }), "there is no value $5. For a dollar sign, write $$."],
  [webhook({ title: "${HOOK}" }), "HOOK may hold a secret"],
  [webhook({ body: "$(format-json AWS_SECRET_ACCESS_KEY)" }), "may hold a secret"],
  [webhook({ body: '{"text": "$TITLE"' }), "alerts[0].body has a mistake: its result is not JSON"],
  [webhook({ type: "teams", body: "{}" }), "body does not apply to teams"],
])("%s is refused", (yaml, message) => {
  expect(() => parse(yaml)).toThrow(message);
});

test("a rule that calls a function survives a mistake elsewhere in the file", () => {
  const { settings } = salvageSettings("logs: { match: a, stream: $(f) }\nthreds: 1\ntemplate_functions:\n  f: x");
  expect(settings.logs).toEqual([{ match: ["a"], stream: "x" }]);
});

test("wildcards give back the path that they matched", () => {
  const word = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 3 });
  const path = (step) => fc.array(step, { minLength: 1, maxLength: 3 }).map((steps) => `/${steps.join("/")}`);
  let matched = 0;
  const property = fc.property(path(word("a", "-", "*", "*")), path(word("a", "-")), (pattern, name) => {
    const texts = wildcardTexts(pattern, name);
    expect(texts !== undefined).toBe(logMatcher(pattern)(name));
    if (!texts) return;
    matched++;
    const filled = pattern.replace(/(?<=\/)\*\*(?=\/|$)|\*/g, () => texts.shift());
    expect(filled.split("/").filter(Boolean)).toEqual(name.split("/").slice(1));
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
  expect(matched).toBeGreaterThan(50);
});

test("any body is refused when the settings are read, or is JSON of one shape whatever the values", () => {
  const piece = fc.constantFrom(
    "$HOST",
    "$COUNT",
    "$(f $HOST)",
    "$(format-json HOST)",
    "${HOST:-",
    "$(echo ",
    ...'""\\,1 })',
  );
  const shapeOf = (value) => (Array.isArray(value) ? value.length : 1);
  let accepted = 0;
  const property = fc.property(
    fc.string({ unit: piece, maxLength: 4 }),
    fc.string({ unit: fc.constantFrom(...'",\\]\n1') }),
    (inside, value) => {
      const file = { ...JSON.parse(webhook({ body: `[${inside}]` })), template_functions: { f: '"$1' } };
      let body: unknown;
      try {
        body = parse(JSON.stringify(file)).alerts[0].body;
      } catch (error) {
        expect(error).toBeInstanceOf(CordwoodError);
        return;
      }
      accepted++;
      const rendered = (text) => JSON.parse(renderBound(body, { get: () => text }, inJson()));
      expect(shapeOf(rendered(value))).toBe(shapeOf(rendered("a")));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
  expect(accepted).toBeGreaterThan(50);
});

test("titles and bodies reach their targets with each value escaped for that target", async () => {
  const hook = await receiver();
  const body = '{"text": "*$TITLE*", "n": $COUNT, "raw": $HOST, "all": $(json)}';
  const targets = ["webhook", "slack", "discord"].map((type) => ({ type, url: hook.url, body }));
  const { alerts } = parse(
    JSON.stringify({
      template_functions: { json: "$(format-json HOST)", unused: "x" },
      alerts: [...targets, { type: "slack", url: hook.url }].map((each) => ({ ...each, title: "${SITE} $HOST" })),
    }),
  );
  expect(alerts[0].body.functions).toEqual({ json: "$(format-json HOST)" });
  const alert = { id: "1", rule: "test", subject: "", host: NASTY_NAME, detail: "d", firedMs: 0 };
  const message = composeMessage({ id: "m", status: "firing", incident: "m", atMs: 0 }, [alert]);
  for (const target of JSON.parse(JSON.stringify(alerts))) await send(message, target, {});

  const host = NASTY_NAME.replace("\n", "\\x0a");
  const [generic, slack, discord, usual] = hook.taken.map(({ json }) => json);
  expect(generic).toEqual({ text: `*$(eu) ${host}*`, n: 1, raw: host, all: { HOST: host } });
  for (const chat of [slack, discord]) expect(JSON.stringify(chat)).not.toMatch(/<!channel>|@everyone/);
  expect([slack.raw, discord.raw]).toEqual([
    expect.stringContaining("&lt;!channel"),
    expect.stringContaining("\\*b\\*"),
  ]);
  expect(usual.text).toMatch(/^\$\(eu\) a &lt;!channel/);
});
