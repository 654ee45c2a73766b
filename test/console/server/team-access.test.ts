/** Someone without a stream learns nothing of it from any route. Everything that belongs to it is marked with ZZ. */
import fs from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createApp } from "../../../console/server/server.ts";
import { DAY_MS } from "../../../core/base/units.ts";
import { FAILING_SCRIPT } from "../../support/alerts.ts";
import { newKey } from "../../support/encryption.ts";
import { filesUnder, ROOT, Sandbox } from "../../support/sandbox.ts";
import { startTeam, teamSettings } from "../../support/team.ts";

const MARK = /zz/i;
const box = new Sandbox();
const daysAgo = (days) => new Date(Date.now() - days * DAY_MS).toISOString();
let [team, ann, root, hiddenLine, hiddenLiveLine, ownLine] = [];

const accessLine = (time, word) =>
  `${JSON.stringify({ time, level: "error", method: "GET", path: `/${word}`, status: 500, [`${word}_field`]: 1, msg: `needle ${word}` })}\n`;

/** Two streams that Ann may read, one with a hashed key segment, and three that she may not. All kinds of object exist. */
beforeAll(async () => {
  const { recipient } = newKey();
  const settings = {
    live: "1s",
    writers: { quiet_period: 0 },
    logs: [
      { match: "own.log", stream: "web.live" },
      { match: "zz.log", stream: "zz-live" },
      { match: "zz-sealed.log", stream: "zz-sealed", encrypt: recipient },
    ],
    retention: [{ streams: "zz-*", expire: "45d" }, { expire: "70d" }],
    parsers: [{ stream: "zz-*", extract: "needle <zz_parsed>" }],
    queries: {
      own: "_stream:web.shop",
      any: "needle",
      hidden: "_stream:zz-billing",
      inner: "id:in(_stream:zz* | fields id)",
    },
    dashboards: [
      {
        name: "zz board",
        panels: [
          { title: "zz panel", query: "_stream:zz-billing" },
          { title: "zz saved", saved: "hidden" },
        ],
      },
      { name: "mixed", panels: [{ title: "zz panel", query: "* | where _stream:zz*" }, { saved: "own" }] },
    ],
    alert_rules: {
      disk_warning: 100,
      disk_critical: 100,
      content: [
        { name: "own-rule", terms: ["needle"], stream: "web.*", window: "1d" },
        { name: "zz-rule", terms: ["needle"], stream: "zz-*", window: "1d" },
        { name: "all-streams", query: "needle | stats count(), values(path)", window: "1d" },
      ],
    },
    console: teamSettings({ ann: ["web.*"], billing: ["zz-billing"], root: ["*"] }),
  };
  box.settings(JSON.stringify(settings));
  for (const [stream, word, host] of [
    ["web.shop", "own", "web1"],
    ["web.é é", "accent", "web1"],
    ["zz-billing", "zz", "zz-host"],
    // Its key segment starts as those of Ann's streams do.
    ["éweb.zz", "zz", "zz-host"],
  ]) {
    for (const days of [60, 40, 39, 38, 5, 4, 3]) {
      const file = box.write(`${days}/${word}.log`, accessLine(daysAgo(days), word).repeat(300), daysAgo(days));
      await box.ok("import", "--stream", stream, "--host", host, "--label", `${word}=${word}`, file);
    }
  }
  await box.ok("import", box.write("zz-sealed.log", accessLine(daysAgo(1), "zz")));
  await box.ok("hold", "add", "--stream", "zz-*", "--since", daysAgo(10), "--reason", "zz case");
  await box.ok(
    "hold",
    "add",
    "--since",
    daysAgo(4),
    "--from-host",
    "zz-host",
    "--from-host",
    "web1",
    "--reason",
    "zz audit",
  );
  const logs = ["own", "zz"].map((word) => box.write(`${word}.log`, accessLine(daysAgo(0), word)));
  const failing = box.write("zz-failing.log", "zz\n");
  const config = box.write(
    "app.conf",
    `${logs.join(" ")} {\nrotate 1\n}\n${failing} {\nsize 1\nrotate 1\n${FAILING_SCRIPT}\n}\n`,
  );
  await box.cordwood("run", "-s", "state", config);
  await box.ok("maintain");
  fs.rmSync(
    box.path(
      "archive",
      box.keys().findLast((key) => key.includes("zz-billing")),
    ),
  );
  await box.cordwood("verify", "--record");
  const folders = filesUnder(box.path("archive")).map((key) => key.split("/")[0]);
  expect(folders).toEqual(expect.arrayContaining(["rollups", "columns", "live", "index", "state"]));

  team = await startTeam(box, { flags: ["--allow-changes"] });
  [ann, root] = [team.as("ann"), team.as("root")];
  const lineOf = async (query) =>
    (await root.events("query", { query, limit: 1 })).find(({ lines }) => lines?.length).lines[0];
  [hiddenLine, hiddenLiveLine, ownLine] = await Promise.all(
    ["zz-billing", "zz-live", "web.live"].map((name) => lineOf(`_stream:${name}`)),
  );
});
afterAll(async () => {
  await team?.stop();
  box.remove();
});

const QUERIES = [
  "",
  "needle | top 10 _stream, _host, path",
  "* | stats count() by _stream",
  "* | stats count(), sum(status) by path, bin(1d)",
  "* | fields *",
  "* | patterns",
  "path:in(* | fields path)",
  "_stream:z-billing",
  "_host:z-host",
  "z_field:1",
  "z_parsed:1",
  "_label.z:1",
];
const searches = (more) => QUERIES.map((query) => ({ query, ...more }));
const restoreOrder = () => [{ keys: [hiddenLine.key], speed: "bulk", days: 1 }];
const placesOf = (line) => ["log", "fleet"].map((scope) => ({ ...line, scope, lines: 1000 }));

/** The bodies to send to each route. A route that is added to the server must be added here. */
const REQUESTS = {
  about: () => [{}],
  fleet: () => [{}],
  archive: () => [{}],
  verify: () => [{}],
  fields: () => [{ text: "needle x", stream: "zz-billing" }],
  "restore/plan": restoreOrder,
  "restore/start": restoreOrder,
  query: () => [...searches({ limit: 100_000 }), { query: "", hosts: ["z*"], limit: 1 }],
  summary: () => ["histogram", "sources", "fields"].flatMap((kind) => searches({ kind }).slice(0, 1)),
  export: () => ["text", "jsonl", "csv"].map((format) => ({ query: "", format })),
  around: () => [hiddenLine, hiddenLiveLine, ownLine].flatMap(placesOf),
  panel: () => searches({ limit: 100 }),
  dashboards: () => [{}],
  queries: () => [{}],
  times: () => [{ since: "1h" }],
  tail: () => [{ query: "" }],
};

/** A tail never ends, so its answer is what comes up to its first lines. */
async function answerOf(person, route, body) {
  if (route !== "tail") return (await person.post(route, body)).body;
  const headers = { authorization: `Bearer ${person.token}` };
  const response = await fetch(`${team.origin}/api/tail`, { method: "POST", headers, body: JSON.stringify(body) });
  let text = "";
  for await (const chunk of response.body) {
    text += Buffer.from(chunk);
    if (/"type":"lines".*\n/.test(text)) break;
  }
  return text;
}

test("this file has every route of the server", () => {
  const gate = { addOpenRoutes: () => undefined };
  const { routes } = createApp({ gate, pageFolder: `${ROOT}/dist/agent/console` });
  const paths = routes.filter(({ method }) => method !== "ALL").map(({ path }) => path);
  const files = ["/", "/main.js", "/main.css", "/icon.svg"];
  expect(paths.sort()).toEqual([...files, ...Object.keys(REQUESTS).map((name) => `/api/${name}`)].sort());
});

/** These answer with nothing of any stream, or only with counts, whoever asks. */
const NAMES_NO_STREAM = ["about", "times", "restore/plan", "restore/start"];

test.each(Object.keys(REQUESTS))(
  "%s tells nothing of another stream, and nothing at all without a token",
  async (route) => {
    const answersTo = (person) => Promise.all(REQUESTS[route]().map((body) => answerOf(person, route, body)));
    if (!NAMES_NO_STREAM.includes(route)) expect((await answersTo(root)).join()).toMatch(MARK);
    // She asks second, so that an answer which the server has kept would reach her.
    for (const answer of await answersTo(ann)) expect(answer).not.toMatch(MARK);
    expect((await team.as().post(route)).status).toBe(401);
  },
);

test("the counts are those of her own streams, from archives, columns and live lines", async () => {
  const rowsOf = async (query) =>
    (await ann.events("query", { query, limit: 100 })).flatMap(({ rows = [], isPartial }) => (isPartial ? [] : rows));
  const expected = [
    ["web.live", 1],
    ["web.shop", 2100],
    ["web.é é", 2100],
  ];
  for (const filter of ["*", "status:500", "needle"])
    expect(await rowsOf(`${filter} | stats count() by _stream | sort _stream`)).toEqual(expected);
  expect((await ann.json("archive")).tiers).toMatchObject([{ archives: 14 }]);
  expect(await ann.json("verify")).toMatchObject({ archives: 14, problems: 0 });
  expect((await root.json("archive")).lastVerify.problems).toBe(1);
});

test("a stream that she lacks is answered exactly as one that does not exist", async () => {
  const absent = (text) => text.replaceAll("zz-billing", "yy-billing");
  const requests = [
    ["query", { query: "_stream:zz-billing", limit: 10 }],
    ["restore/plan", restoreOrder()[0]],
    ["restore/start", restoreOrder()[0]],
    ["around", placesOf(hiddenLine)[0]],
  ];
  for (const [route, body] of requests) {
    const [hidden, missing] = await Promise.all(
      [body, JSON.parse(absent(JSON.stringify(body)))].map((each) => ann.post(route, each)),
    );
    expect([hidden.status, absent(hidden.body)]).toEqual([missing.status, missing.body]);
  }
});

test("a finding on record reaches those who have its stream", async () => {
  expect((await ann.json("archive")).lastVerify).toBeUndefined();
  expect((await team.as("billing").json("archive")).lastVerify).toMatchObject({ archives: 0, problems: 1 });
});

test("she sees the alerts and the holds that are about her streams", async () => {
  expect((await ann.json("fleet")).alerts).toMatchObject([{ detail: expect.stringContaining("own-rule") }]);
  expect((await ann.json("archive")).holds).toMatchObject([{ streams: ["web.*"], hosts: ["web1"] }]);
});

test("each question is recorded with who asked it, and without a token or a line's text", async () => {
  await ann.events("query", { query: "recorded\nquery", since: "1h", limit: 1 });
  await team.as("nobody").post("query");
  await expect
    .poll(() => team.audit().slice(-2))
    .toMatchObject([
      { event: "asked", user: "ann", route: "query", query: "recorded\nquery", since: "1h" },
      { event: "refused", route: "query", cause: "the token is not known" },
    ]);
  expect(JSON.stringify(team.audit())).not.toMatch(/token-of|needle zz/);
});
