import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { CALM, FAILING_SCRIPT, HOUR_MS, NASTY_NAME, receiver, withLog } from "../../support/alerts.ts";
import { SecretsServer, snsServer } from "../../support/cloud/services.ts";
import { filesUnder, jsonLines, sandbox } from "../../support/sandbox.ts";

function failingHost(targets, env) {
  const box = withLog(sandbox(env), FAILING_SCRIPT);
  box.targets = (list) => box.settings(`alerts: ${JSON.stringify(list)}\nalert_rules: { ${CALM} }`);
  box.targets(targets);
  return box;
}

const webhook = (name, { url }, more) => ({ type: "webhook", name, url, ...more });
/** The same receiver, by a spelling of its address that does not count as loopback. */
const notLoopback = ({ url }) => url.replace("127.0.0.1", "0.0.0.0");
const idsOf = ({ requests }) => new Set(requests.map(({ headers }) => headers["webhook-id"]));

test("the standardwebhooks package verifies the signature, with a key from each kind of place", async () => {
  const [hook, key] = [await receiver(), `whsec_${randomBytes(24).toString("base64")}`];
  const secrets = Object.assign(await new SecretsServer().start(), { values: { "cordwood/key": key } });
  const sources = { a: { env: "KEY" }, b: { file: "key.txt" }, c: { secret: "cordwood/key" } };
  const targets = Object.entries(sources).map(([name, source]) => webhook(name, hook, { key: source }));
  const box = failingHost(targets, { KEY: key, AWS_ENDPOINT_URL_SECRETS_MANAGER: secrets.endpoint });
  box.write("key.txt", Buffer.from(`\ufeff${key}\r\n`, "utf16le"));
  await box.run("-f");
  expect(hook.requests).toHaveLength(3);
  for (const { body, headers } of hook.requests) {
    expect(new Webhook(key).verify(body, headers)).toMatchObject({ type: "alert.firing" });
    expect(() => new Webhook(key).verify(`${body} `, headers)).toThrow();
  }
});

test("targets that answer 429, 500 or 410, redirect or hang lose nothing, and the sound one is told once", async () => {
  const sound = await receiver();
  const bad = {
    limited: await receiver(() => ({ status: 429, headers: { "retry-after": "600" } })),
    broken: await receiver(() => ({ status: 500 })),
    gone: await receiver(() => ({ status: 410 })),
    moved: await receiver(() => ({ status: 307, headers: { location: sound.url } })),
    hung: await receiver(() => "hang"),
  };
  const targets = Object.entries(bad).map(([name, { url }]) =>
    webhook(name, { url: `${url}/s3cret` }, { timeout: name === "hung" ? "2s" : "30s" }),
  );
  const box = failingHost([...targets, webhook("sound", sound)]);
  const { stderr } = await box.run("-f");
  for (const name of Object.keys(bad)) expect(stderr).toContain(`cannot deliver an alert to ${name}`);
  expect(sound.requests[0].atMs - bad.hung.requests[0].atMs).toBeLessThan(1900);
  expect(sound.news()).toEqual(["firing rotation-failed"]);
  expect(await box.run()).toMatchObject({ status: 0, stderr: "" });
  expect((await box.ok("status")).stdout.match(/ target-failing /g)).toHaveLength(5);

  bad.hung.answer = () => ({ status: 400 });
  expect((await box.cordwood("maintain")).status).toBe(1);
  expect(Object.values(bad).map(({ requests }) => requests.length)).toEqual([1, 6, 1, 2, 2]);
  box.aheadMs = HOUR_MS / 2;
  await box.run();
  expect([sound.news(), sound.last.count]).toEqual([["firing target-failing"], 5]);

  for (const hook of Object.values(bad)) hook.answer = () => ({});
  box.targets([...targets.with(2, webhook("gone", bad.gone)), webhook("sound", sound)]);
  box.aheadMs = HOUR_MS;
  expect((await box.later("maintain")).status).toBe(0);
  for (const hook of Object.values(bad)) {
    const requests = hook.requests.filter(({ json }) => json.data.rule === "rotation-failed");
    expect(idsOf({ requests }).size).toBe(1);
    expect(hook.news().filter((news) => news.endsWith("rotation-failed"))).toEqual(["firing rotation-failed"]);
  }
  expect(sound.news()).toEqual(["resolved target-failing"]);
  const kept = filesUnder(box.dir).filter((name) => name !== "cordwood.yaml");
  expect([stderr, ...kept.map((name) => box.read(name))].join()).not.toContain("s3cret");
});

test.each([
  ["its header", { headers: { "retry-after": "1" } }],
  ["Discord's body", { body: '{"retry_after": 1.0}' }],
])("a short wait that a 429 asks for in %s is waited out at once", async (_, reply) => {
  const hook = await receiver(() => (hook.requests.length === 1 ? { status: 429, ...reply } : {}));
  await failingHost([webhook("a", hook)]).run("-f");
  expect(hook.news()).toEqual(["firing rotation-failed"]);
  expect(hook.requests[1].atMs - hook.requests[0].atMs).toBeGreaterThanOrEqual(990);
});

async function everyKind() {
  const [hook, sns] = [await receiver(), await snsServer()];
  const at = (type) => ({ type, url: `${hook.url}/${type}` });
  const targets = [
    ...["webhook", "slack", "discord", "teams"].map(at),
    { ...at("pagerduty"), key: { env: "KEY" } },
    { ...at("telegram"), key: { env: "KEY" }, chat_id: "-100" },
    { type: "sns", topic: "arn:aws:sns:us-east-1:111122223333:ops" },
  ];
  const box = failingHost(targets, { KEY: "1:k", AWS_ENDPOINT_URL_SNS: sns.endpoint });
  const got = (type) => hook.requests.filter(({ url }) => url.startsWith(`/${type}`)).map(({ json }) => json);
  return { box, hook, sns, got };
}

test("a hostile file name stays plain text in every target", async () => {
  const { box, sns, got } = await everyKind();
  box.write(`logs/${NASTY_NAME}.log`, "x\n");
  box.env.CORDWOOD_HOST = "<!here>\n@here";
  await box.run("-f");
  const spelt = NASTY_NAME.replace("\n", "\\x0a");

  expect(JSON.stringify(got("webhook")[0].data.alerts)).toContain(JSON.stringify(spelt).slice(1, -1));
  const [slack] = got("slack");
  expect(JSON.stringify(slack)).not.toMatch(/[<>]/);
  expect(slack.blocks[0].text).toMatchObject({ type: "plain_text", text: expect.stringContaining("&lt;!channel&gt;") });
  const [discord] = got("discord");
  expect(discord.allowed_mentions).toEqual({ parse: [] });
  expect(discord.content.replace(/\\./g, "")).not.toMatch(/[@<*[|]/);
  expect(discord.content.replace(/\\(.)/g, "$1")).toContain(spelt);
  const runs = got("teams")[0].attachments[0].content.body.flatMap(({ inlines }) => inlines);
  expect(runs).toContainEqual(expect.objectContaining({ type: "TextRun", text: expect.stringContaining(spelt) }));
  const [telegram] = got("telegram/bot1:k/sendMessage");
  expect(telegram).toMatchObject({
    chat_id: "-100",
    entities: [{ type: "pre", offset: 0, length: telegram.text.length }],
  });
  expect([telegram.parse_mode, telegram.text.split("\n").length]).toEqual([undefined, 4]);
  expect(got("pagerduty")[0].payload.custom_details.lines.join()).toContain(spelt);
  expect(sns.published).toMatchObject([{ Message: expect.stringContaining(spelt) }]);

  box.configure("");
  await box.run("-f");
  const [trigger, resolve] = got("pagerduty");
  expect(resolve).toEqual({ routing_key: "1:k", dedup_key: trigger.dedup_key, event_action: "resolve" });
});

test("alert test gives each target's reply, and leaves no incident open", async () => {
  const { box, hook, got } = await everyKind();
  hook.answer = ({ url }) => ({ status: url === "/slack" ? 404 : 202 });
  const { status, stdout } = await box.cordwood("alert", "test", "--json");
  expect(status).toBe(1);
  expect(jsonLines(stdout).filter(({ ok }) => ok)).toHaveLength(6);
  expect(jsonLines(stdout)[1]).toEqual({
    target: "slack",
    type: "slack",
    ok: false,
    status: 404,
    reply: "HTTP 404 Not Found",
  });
  expect(got("pagerduty").map(({ event_action }) => event_action)).toEqual(["trigger", "resolve"]);
  expect((await box.ok("alert", "test", "teams")).stdout).toMatch(/teams +teams +ok +HTTP 202/);
  expect((await box.cordwood("alert", "test", "tems")).status).toBe(2);
});

test.each([
  ["{ type: slack, url: 'ADDRESS' }", "alerts[0].url must use HTTPS"],
  ["{ type: slack, url: { env: PLAIN } }", "its url must use HTTPS"],
  ["{ type: slack, url: { env: UNSET } }", "the variable UNSET is empty or not set"],
  ["{ type: slack, url: { file: none } }", "none: No such file"],
  ["{ type: slack, url: { env: A, file: b } }", "exactly one of"],
  ["{ type: slack }", "alerts[0].url is missing"],
  ["{ type: telegram, key: s3cret }", "alerts[0].chat_id is missing"],
  ["{ type: sns, key: s3cret }", "alerts[0].key does not apply"],
  ["{ type: sns }, { type: slack, name: sns, url: { env: A } }", "alerts[1].name is that of another"],
  ["{ type: sns }", "it needs a topic"],
  ["", "name no target"],
])("the target %s is refused in clear words", async (target, words) => {
  const address = `${notLoopback(await receiver())}/s3cret`;
  const box = sandbox({ PLAIN: address });
  box.settings(`alerts: [${target.replace("ADDRESS", address)}]`);
  const { status, stdout, stderr } = await box.cordwood("alert", "test");
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining(words)]);
  expect(stdout + stderr).not.toContain("s3cret");
});

test("allow_http lets an alert go unencrypted", async () => {
  const hook = await receiver();
  await failingHost([webhook("a", { url: notLoopback(hook) }, { allow_http: true })]).ok("alert", "test");
  expect(hook.news()).toEqual(["firing test"]);
});
