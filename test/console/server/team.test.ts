/** Starting a team's console, its tokens, and how it shares itself among people. */
import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { Turns } from "../../../console/server/access/turns.ts";
import { encodeFile } from "../../support/archives.ts";
import { Console } from "../../support/console.ts";
import { s3Server } from "../../support/s3-server.ts";
import { sandbox } from "../../support/sandbox.ts";
import { startTeam, teamSettings } from "../../support/team.ts";

async function teamOf(box, settings) {
  if (settings) box.settings(JSON.stringify({ console: settings }));
  const team = await startTeam(box);
  onTestFinished(team.stop);
  return team;
}

const { url, oidc, access } = teamSettings({ ann: ["*"] });

test.each([
  [{}, "0.0.0.0:0", "console.url and console.oidc and console.access"],
  [{ url, access }, "127.0.0.1:0", "needs console.oidc"],
  [{ oidc, access }, ":0", "needs console.url"],
  [{ url, oidc }, "[::]:0", "needs console.access"],
  [{ url, oidc, access }, "7420", "Write HOST:PORT"],
  [{ url: "http://logs.example.test", oidc, access }, "127.0.0.1:0", "console.url must be the console's https://"],
  [{ url: "https://example.test/logs", oidc, access }, "127.0.0.1:0", "with no path"],
  [{ url, oidc: { ...oidc, issuer: "http://id.example.test" }, access }, "127.0.0.1:0", "console.oidc.issuer must be"],
  [{ url, oidc: { ...oidc, client_secret: { env: "UNSET" } }, access }, "127.0.0.1:0", "the variable UNSET is empty"],
  [{ url, oidc, access: [{ groups: "a", streams: [] }] }, "127.0.0.1:0", "streams is empty"],
  [
    { url, oidc, access, tokens: [{ name: "a", groups: "a", sha256: "cordwood_1" }] },
    "127.0.0.1:0",
    "and not the token",
  ],
])("with %j, --listen %s is refused", async (settings, address, message) => {
  const box = sandbox();
  box.settings(JSON.stringify({ console: settings }));
  const { status, stdout, stderr } = await box.start(["ui", "--listen", address]).done;
  expect([status > 0, stdout, stderr]).toEqual([true, "", expect.stringContaining(message)]);
});

test("the same settings leave a console on one's own machine as it was, and need no secret elsewhere", async () => {
  const box = sandbox();
  box.settings(JSON.stringify({ console: { url, access, oidc: { ...oidc, client_secret: "$" + "{UNSET}" } } }));
  const ui = await (await Console.start(box)).signIn();
  onTestFinished(() => ui.stop());
  expect(await ui.json("about")).not.toHaveProperty("user");
});

test("a token from `cordwood token` works with its line of settings, also while the provider is down", async () => {
  const box = sandbox();
  const { stdout, stderr } = await box.ok("token", "night: report", "--group", "web");
  box.settings(`console:
  url: ${url}
  oidc: ${JSON.stringify(oidc)}
  access: [{ groups: web, streams: [b, a.*] }]
  tokens:
${stderr.trimEnd().split("\n").at(-1)}
`);
  const team = await teamOf(box);
  const script = Object.assign(team.as(), { token: stdout.trim() });
  expect(await script.json("about")).toMatchObject({ user: { name: "night: report", streams: ["a.*", "b"] } });
  expect((await script.post("session", { secret: "" })).status).toBe(404);
  expect((await team.as().send("GET", "/healthz", undefined, { host: "10.0.0.1" })).status).toBe(200);
  expect((await team.as().send("GET", "/?q=a")).headers.location).toBe(`${url}/auth/start?view=q%3Da`);
  expect(await team.as().send("GET", "/auth/start")).toMatchObject({
    status: 503,
    body: expect.stringContaining("ECONNREFUSED"),
  });
});

test("while one person's queries hang, another person's are answered", async () => {
  const server = await s3Server();
  for (const stream of ["slow", "quick"]) {
    const [{ key, bytes }] = encodeFile(`2026-03-01T10:00:00Z ${stream}\n`, { stream });
    server.bucket.put(key, bytes);
  }
  const box = sandbox(server.env);
  await box.ok("maintain");
  const team = await teamOf(box, teamSettings({ ann: ["slow"], bob: ["quick"] }));
  const [gate, held] = [Promise.withResolvers(), []];
  server.intercept = ({ operation, key }) =>
    operation === "GetObject" && key.startsWith("archives/slow/") && held.push(key) ? gate.promise : undefined;
  const linesFor = async (name) =>
    (await team.as(name).events("query", { query: "", limit: 1 })).flatMap(({ lines = [] }) => lines);
  const heavy = Array.from({ length: 60 }, () => linesFor("ann"));
  await expect.poll(() => held.length, { timeout: 30_000 }).toBe(6);
  expect(await linesFor("bob")).toHaveLength(1);
  expect([held.length, (await team.as("ann").post("about")).status]).toEqual([6, 200]);
  gate.resolve();
  expect((await Promise.all(heavy)).flat()).toHaveLength(60);
});

test("a full server still starts a newcomer's request, and gives a free turn to whoever has the fewest", async () => {
  const [turns, started, { signal }] = [new Turns(), [], new AbortController()];
  const ask = (person) => turns.take(person, signal, () => new Promise((end) => started.push({ person, end })));
  for (const person of "abcd") for (let count = 0; count < 10; count++) void ask(person);
  void ask("e");
  void ask("e");
  await setImmediate();
  expect([started.length, started.at(-1).person]).toEqual([25, "e"]);
  for (const { end } of started.slice(0, 2)) end();
  await setImmediate();
  expect(started.slice(25).map(({ person }) => person)).toEqual(["e"]);
});
