/** Signing in to a team's console, in Chromium, against a real OpenID provider. */
import { expect, onTestFinished, test } from "vitest";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { search } from "../../support/browser.ts";
import { addLog } from "../../support/console.ts";
import { CLIENT, signInAs, startProvider } from "../../support/openid-provider.ts";
import { freePorts } from "../../support/outside-tools.ts";
import { sandbox } from "../../support/sandbox.ts";
import { startTeam } from "../../support/team.ts";
import { browser, button, eventually, expectAccessible, rows, textOf, viewOf } from "./page.ts";

async function startAll({ settings = {}, secret = CLIENT.client_secret, ...providerOptions } = {}) {
  const [port, providerPort] = await freePorts(2);
  const [url, groupsOf] = [
    `http://localhost:${port}`,
    { ann: ["web", "billing"], bob: ["web"], eve: ["<b>sales</b>"] },
  ];
  const provider = await startProvider({ port: providerPort, consoleUrl: url, groupsOf, ...providerOptions });
  const box = sandbox({ OIDC_SECRET: secret });
  for (const stream of ["web", "billing"]) {
    const lastWrite = new Date().toISOString();
    await addLog(new DirectoryStore(box.path("archive")), `${lastWrite} INFO a line of ${stream}\n`, {
      stream,
      lastWrite,
    });
  }
  const oidc = { issuer: provider.issuer, client_id: CLIENT.client_id, client_secret: "$" + "{OIDC_SECRET}" };
  const access = ["web", "billing"].map((name) => ({ groups: name, streams: name }));
  box.settings(JSON.stringify({ console: { url, oidc, access, recheck: "1s", ...settings } }));
  const team = await startTeam(box, { port });
  const context = await browser.newContext({ viewport: { width: 1024, height: 720 } });
  // The provider's pages name a font on another host.
  await context.route(
    ({ hostname }) => !["localhost", "127.0.0.1"].includes(hostname),
    (route) => route.abort(),
  );
  onTestFinished(async () => {
    await context.close();
    provider.stop();
    const { stdout, stderr } = await team.stop();
    expect(stdout + stderr).not.toContain(secret);
  });
  const open = async (login, view = "") => {
    const page = await context.newPage();
    await page.goto(`${url}/?${view}`);
    await signInAs(page, login);
    return page;
  };
  return { url, team, provider, groupsOf, context, open };
}

const mainText = (page) => textOf(page.locator("main"));

test("a colleague's address leads through the provider to the same view, and sign-out ends the session", async () => {
  const { url, team, context, open } = await startAll();
  const page = await open("bob", "q=line+of&tz=Europe%2FBerlin");
  await textOf(rows(page)).toMatch(/a line of web$/);
  expect([await rows(page).count(), viewOf(page)]).toEqual([1, { q: "line of", tz: "Europe/Berlin" }]);
  const cookies = await context.cookies(url);
  expect(cookies).toMatchObject([{ name: "cordwood-session", httpOnly: true, sameSite: "Lax" }]);
  const statusFrom = async (origin) =>
    (await team.as().post("about", {}, { cookie: `cordwood-session=${cookies[0].value}`, origin })).status;
  expect([await statusFrom(url), await statusFrom("http://localhost:1")]).toEqual([200, 403]);

  await search(page, "private words");
  const otherTab = await context.newPage();
  await otherTab.goto(`${url}/?q=line`);
  await eventually(() => rows(otherTab).count()).toBe(1);
  await button(page, "bob@example.test").click();
  await textOf(page.locator(".account")).toContain("You may read web.");
  await expectAccessible(page);
  await button(page, "Sign out").click();
  for (const tab of [page, otherTab]) {
    await tab.waitForURL(`${url}/`);
    await tab.reload();
    await mainText(tab).toContain("You have signed out");
  }
  expect(await statusFrom(url)).toBe(401);
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain("private");

  // The provider asks who is there, although it remembers Bob.
  await page.getByRole("link", { name: "Sign in" }).click();
  await signInAs(page, "bob");
  await eventually(() => rows(page).count()).toBe(1);
  expect(viewOf(page)).toEqual({});
  const events = team.audit().map(({ event, user, query }) => [event, user, query].join(" ").trim());
  expect(events).toEqual(
    expect.arrayContaining([
      "signed-in bob@example.test",
      "asked bob@example.test line of",
      "signed-out bob@example.test",
    ]),
  );
});

test.each([
  ["the UserInfo endpoint", false],
  ["the ID token", true],
])(
  "a group that is removed takes its streams away, also from a live tail, with groups from %s",
  async (_, hasGroupsInIdToken) => {
    const { groupsOf, open } = await startAll({ hasGroupsInIdToken });
    const page = await open("ann", "live=1");
    await eventually(() => rows(page).count()).toBe(2);
    groupsOf.ann = ["web"];
    await textOf(rows(page)).toMatch(/^[^\n]*\n[^\n]*\n[^\n]*\n[^\n]*a line of web$/);
    groupsOf.ann = [];
    await mainText(page).toContain("has access to no logs here");
    expect(await rows(page).count()).toBe(0);
  },
);

test("a session ends when the provider no longer knows the person", async () => {
  const { team, groupsOf, open } = await startAll();
  const page = await open("ann", "live=1");
  await eventually(() => rows(page).count()).toBe(2);
  delete groupsOf.ann;
  await mainText(page).toContain("not signed in");
  expect(team.audit()).toContainEqual(expect.objectContaining({ event: "session-ended", user: "ann@example.test" }));
});

test.each([
  ["console.session", { settings: { session: "3s" } }],
  ["the ID token, if there is no refresh token", { givesRefreshTokens: false, idTokenSeconds: 3 }],
])("a session expires with %s, and one click brings the view back", async (_, options) => {
  const page = await (await startAll(options)).open("ann", "q=billing&live=1");
  await eventually(() => rows(page).count()).toBe(1);
  await mainText(page).toContain("not signed in");
  await page.getByRole("link", { name: "Sign in" }).click();
  await textOf(rows(page)).toContain("a line of billing");
});

test("while the provider is down nothing is answered, and afterwards the session goes on", async () => {
  const { provider, open } = await startAll();
  const page = await open("ann", "live=1");
  await eventually(() => rows(page).count()).toBe(2);
  provider.stop();
  await mainText(page).toMatch(/cannot use the sign-in provider/i);
  await provider.startAgain();
  await search(page, "billing");
  await eventually(() => rows(page).count()).toBe(1);
});

test("someone in no group is told so, and gets no session", async () => {
  const { url, context, open } = await startAll();
  const page = await open("eve");
  await mainText(page).toMatch(/eve@example.test has access to no logs here.*<b>sales<\/b>/s);
  expect(await context.cookies(url)).toEqual([]);
  await expectAccessible(page);
  await page.reload();
  await mainText(page).toContain("was not started here");
});

test("a wrong client secret is named", async () => {
  const page = await (await startAll({ secret: "mistaken" })).open("ann");
  await mainText(page).toContain("invalid_client");
});
