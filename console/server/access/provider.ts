/** Talks to the team's OpenID provider: signs a person in, and asks later whether their groups are still the same. */
import type { IncomingMessage } from "node:http";
import { buffer } from "node:stream/consumers";
import * as oidc from "openid-client";
import { reason } from "../../../core/base/errors.ts";
import { NoReplyError, post } from "../../../core/base/net/post.ts";
import type { OidcSettings } from "../../../core/settings/console.ts";
import { Refusal } from "../refusal.ts";

const TIMEOUT_MS = 10_000;
const USUAL_SCOPES = ["profile", "email", "groups", "offline_access"];

/** What a browser carries from the start of a sign-in to its end. */
export interface Attempt {
  readonly state: string;
  readonly nonce: string;
  readonly verifier: string;
}

export interface Person {
  readonly subject: string;
  readonly name: string;
  readonly groups: readonly string[];
  /** Undefined if the provider gave none. The groups then cannot be asked for again, and hold until `expiresMs`. */
  readonly refreshToken: string | undefined;
  readonly expiresMs: number;
}

type Claims = Readonly<Record<string, unknown>>;
type Tokens = oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers;

async function responseOf(reply: IncomingMessage): Promise<Response> {
  const body = await buffer(reply);
  const headers = Object.entries(reply.headers).map(([name, value]): [string, string] => [name, String(value)]);
  return new Response(body.length > 0 ? new Uint8Array(body) : null, { status: reply.statusCode, headers });
}

/** Node's own `fetch` would ignore HTTPS_PROXY. */
const send: oidc.CustomFetch = (url, { method, headers, body }) =>
  post({ url, method, headers, body: String(body ?? ""), timeoutMs: TIMEOUT_MS }, responseOf);

/** `name` is a claim's whole name, or a path such as `realm_access.roles`. Undefined if there is no such claim. */
function groupsIn(claims: Claims, name: string): string[] | undefined {
  // Some providers let people enter any address.
  if (name === "email" && claims.email_verified !== true) return undefined;
  const value =
    claims[name] ?? name.split(".").reduce<unknown>((inner, step) => (inner as Claims | undefined)?.[step], claims);
  return value === undefined || value === null ? undefined : [value].flat().map(String);
}

/** The library's errors hold the provider's whole reply, which may have tokens, so only their words are passed on. */
function wordsOf(error: unknown): string {
  if (error instanceof oidc.ResponseBodyError || error instanceof oidc.AuthorizationResponseError)
    return [error.error, error.error_description].filter(Boolean).join(": ");
  if (error instanceof oidc.WWWAuthenticateChallengeError) {
    const { error: code = "it does not accept the console's client", error_description } =
      error.cause[0]?.parameters ?? {};
    return [code, error_description].filter(Boolean).join(": ");
  }
  const { cause } = error as Error;
  return cause instanceof NoReplyError || (cause instanceof Error && cause.name === "OperationProcessingError")
    ? cause.message
    : reason(error);
}

const isRejection = (error: unknown): boolean =>
  error instanceof oidc.AuthorizationResponseError ||
  error instanceof oidc.WWWAuthenticateChallengeError ||
  (error instanceof oidc.ResponseBodyError && [400, 401, 403].includes(error.status));

export class Provider {
  readonly #settings: OidcSettings;
  readonly #secret: string;
  readonly #callbackUrl: string;
  #configuration: Promise<oidc.Configuration> | undefined;

  /** `secret` is empty for a public client. */
  constructor(settings: OidcSettings, secret: string, callbackUrl: string) {
    this.#settings = settings;
    this.#secret = secret;
    this.#callbackUrl = callbackUrl;
  }

  /** Reads the provider's description. A failure is not kept, so the next sign-in tries again. */
  connect(): Promise<oidc.Configuration> {
    this.#configuration ??= this.#ask(() => this.#discover()).catch((error: unknown) => {
      this.#configuration = undefined;
      throw error;
    });
    return this.#configuration;
  }

  /** With `asksAgain`, the provider has the person prove who they are even if it remembers them. */
  async start(asksAgain: boolean): Promise<{ url: string; attempt: Attempt }> {
    const configuration = await this.connect();
    const attempt = { state: oidc.randomState(), nonce: oidc.randomNonce(), verifier: oidc.randomPKCECodeVerifier() };
    const offered = configuration.serverMetadata().scopes_supported ?? ["profile", "email"];
    const scopes = this.#settings.scopes ?? USUAL_SCOPES.filter((scope) => offered.includes(scope));
    const url = oidc.buildAuthorizationUrl(configuration, {
      redirect_uri: this.#callbackUrl,
      scope: [...new Set(["openid", ...scopes])].join(" "),
      state: attempt.state,
      nonce: attempt.nonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: "S256",
      ...(asksAgain && { prompt: "login" }),
    });
    return { url: url.href, attempt };
  }

  /** `search` is the query string with which the provider sent the browser back. */
  async finish(search: string, { state, nonce, verifier }: Attempt): Promise<Person> {
    const configuration = await this.connect();
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    return this.#ask(async () =>
      this.#personOf(await oidc.authorizationCodeGrant(configuration, new URL(this.#callbackUrl + search), checks)),
    );
  }

  /** The person as the provider describes them now. Throws a Refusal: 401 if it no longer vouches for them, or else 503. */
  async recheck(person: Person): Promise<Person> {
    const { refreshToken, expiresMs } = person;
    if (refreshToken === undefined) {
      if (Date.now() < expiresMs) return person;
      throw new Refusal(401, "the provider's ID token has expired");
    }
    const configuration = await this.connect();
    return this.#ask(async () => this.#personOf(await oidc.refreshTokenGrant(configuration, refreshToken), person));
  }

  async #discover(): Promise<oidc.Configuration> {
    const { issuer, client_id } = this.#settings;
    // The settings take plain HTTP only for a provider on loopback.
    const options = {
      [oidc.customFetch]: send,
      execute: issuer.startsWith("http:") ? [oidc.allowInsecureRequests] : [],
    };
    const authenticate: oidc.ClientAuth = (server, ...request) => {
      const takesBasic = server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
      const withSecret = takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost;
      (this.#secret ? withSecret(this.#secret) : oidc.None())(server, ...request);
    };
    return oidc.discovery(new URL(issuer), client_id, undefined, authenticate, options);
  }

  /** Providers put the groups in the ID token, or give them only at their UserInfo endpoint. */
  async #personOf(tokens: Tokens, before?: Person): Promise<Person> {
    const configuration = await this.connect();
    const { groups_claim: claimName = "groups" } = this.#settings;
    const idToken = tokens.claims();
    const subject = before?.subject ?? idToken?.sub ?? "";
    if (idToken && idToken.sub !== subject) throw new Refusal(401, "the provider now names another person");
    const needsUserInfo = !groupsIn(idToken ?? {}, claimName) && configuration.serverMetadata().userinfo_endpoint;
    const userInfo = needsUserInfo ? await oidc.fetchUserInfo(configuration, tokens.access_token, subject) : {};
    const claims: Claims = { ...idToken, ...userInfo };
    return {
      subject,
      name: before?.name ?? String(claims.email ?? claims.preferred_username ?? claims.name ?? subject),
      groups: groupsIn(claims, claimName) ?? [],
      refreshToken: tokens.refresh_token ?? before?.refreshToken,
      expiresMs: (idToken?.exp ?? 0) * 1000,
    };
  }

  async #ask<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (error instanceof Refusal) throw error;
      const isDeclined = error instanceof oidc.AuthorizationResponseError && error.error === "access_denied";
      const advice = isDeclined
        ? undefined
        : "If this lasts, the console's operator should check console.oidc in its settings.";
      if (isRejection(error)) throw new Refusal(401, `the sign-in provider refused: ${wordsOf(error)}`, advice);
      throw new Refusal(503, `cannot use the sign-in provider ${this.#settings.issuer}: ${wordsOf(error)}`, advice);
    }
  }
}
