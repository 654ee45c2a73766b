/** A real OpenID provider on loopback, oidc-provider, with its own pages for sign-in and consent. */
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import Provider from "oidc-provider";
import { vi } from "vitest";

export const CLIENT = { client_id: "cordwood", client_secret: "a secret, with odd+signs:%" };

/**
 * `groupsOf` maps each login to its groups, and may be changed at any time. Any password is taken. By default the
 * groups come only from the UserInfo endpoint.
 */
export async function startProvider({
  port,
  consoleUrl,
  groupsOf,
  givesRefreshTokens = true,
  hasGroupsInIdToken = false,
  idTokenSeconds = 3600,
}) {
  const issuer = `http://127.0.0.1:${port}`;
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" });
  // It warns that it keeps its state in memory.
  vi.spyOn(console, "warn").mockReturnValue();
  const provider = new Provider(issuer, {
    clients: [
      {
        ...CLIENT,
        redirect_uris: [`${consoleUrl}/auth/callback`],
        grant_types: ["authorization_code", "refresh_token"],
      },
    ],
    claims: { openid: ["sub"], email: ["email"], groups: ["groups"] },
    conformIdTokenClaims: !hasGroupsInIdToken,
    cookies: { keys: ["test"] },
    jwks: { keys: [key] },
    issueRefreshToken: () => givesRefreshTokens,
    rotateRefreshToken: true,
    ttl: {
      IdToken: idTokenSeconds,
      AccessToken: 3600,
      RefreshToken: 3600,
      Grant: 3600,
      Session: 3600,
      Interaction: 600,
    },
    findAccount: (_, sub) =>
      groupsOf[sub] && { accountId: sub, claims: () => ({ sub, email: `${sub}@example.test`, groups: groupsOf[sub] }) },
  });
  const server = provider.listen(port, "127.0.0.1");
  await once(server, "listening");
  return {
    issuer,
    stop: () => server.close().closeAllConnections(),
    startAgain: () => once(server.listen(port, "127.0.0.1"), "listening"),
  };
}

/** Goes through the provider's pages, at which `page` must be. */
export async function signInAs(page, login) {
  await page.locator("input[name=login]").fill(login);
  await page.locator("input[name=password]").fill("any");
  const providerOrigin = new URL(page.url()).origin;
  await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Sign-in" }).click()]);
  if (new URL(page.url()).origin === providerOrigin) await page.getByRole("button", { name: "Continue" }).click();
  await page.waitForURL((url) => url.origin !== providerOrigin);
}
