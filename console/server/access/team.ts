/** The gate of a team's console. People sign in with OpenID Connect and get a cookie; scripts send a token. */
import type { Context, Hono } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import type { ConsoleSettings, OidcSettings } from "../../../core/settings/console.ts";
import { Refusal } from "../refusal.ts";
import type { AuditLog } from "./audit.ts";
import type { Gate, Visitor } from "./gate.ts";
import { START_PATH, visitorOfToken, visitorWith } from "./grants.ts";
import { type Person, Provider } from "./provider.ts";
import { Sessions } from "./sessions.ts";
import { signInFailurePage } from "./sign-in-failure.ts";

const CALLBACK_PATH = "/auth/callback";
const SESSION_COOKIE = "cordwood-session";
/** Set from a sign-out until the next sign-in. The provider may still remember the person, and must ask who is there. */
const SIGNED_OUT_COOKIE = "cordwood-signed-out";
const SIGNED_OUT_SECONDS = 90 * 86_400;
const ATTEMPT_SECONDS = 600;
/** A cookie holds 4 KB. A longer view is given up, and the sign-in ends on the first page. */
const MAX_VIEW_LENGTH = 2000;

export interface TeamSettings extends ConsoleSettings {
  readonly url: string;
  readonly oidc: OidcSettings;
}

const identityOf = ({ subject, name }: Person): Pick<Visitor, "id" | "name"> => ({ id: `person:${subject}`, name });

/** Each attempt has its own cookie, so that several tabs can sign in at once. */
const attemptCookie = (state: string): string => `cordwood-sign-in-${state.replace(/\W/g, "").slice(0, 12)}`;

export class TeamGate implements Gate {
  readonly provider: Provider;
  readonly #settings: TeamSettings;
  readonly #audit: AuditLog;
  readonly #sessions: Sessions;
  /** The prefix `__Host-` keeps other sites of the same domain from setting the cookies. It needs HTTPS. */
  readonly #prefix: "host" | undefined;

  constructor(settings: TeamSettings, clientSecret: string, audit: AuditLog) {
    this.provider = new Provider(settings.oidc, clientSecret, settings.url + CALLBACK_PATH);
    this.#settings = settings;
    this.#audit = audit;
    this.#prefix = settings.url.startsWith("https:") ? "host" : undefined;
    this.#sessions = new Sessions({
      lengthMs: settings.session ?? 8 * HOUR_MS,
      recheckMs: settings.recheck ?? 5 * MINUTE_MS,
      recheck: (person) => this.provider.recheck(person),
      onRevoked: (person, cause) => audit("session-ended", identityOf(person), { cause }),
    });
  }

  addOpenRoutes(app: Hono): void {
    app.get("/healthz", (call) => call.text("ok\n"));
    app.get("/", async (call, next) => {
      // If the provider cannot be asked, the page says so and keeps trying.
      const isSignedIn = await this.#sessions.personOf(this.#sessionCookie(call)).then(Boolean, () => true);
      const view = new URL(call.req.url).search.slice(1);
      if (isSignedIn || this.#hasSignedOut(call)) return next();
      return call.redirect(`${this.#settings.url}${START_PATH}?${new URLSearchParams({ view })}`);
    });
    app.get(START_PATH, (call) => this.#showingFailure(call, this.#start(call)));
    app.get(CALLBACK_PATH, (call) => this.#showingFailure(call, this.#finish(call)));
    app.post("/api/sign-out", (call) => {
      this.#checkOrigin(call);
      const person = this.#sessions.close(this.#sessionCookie(call));
      if (person) this.#audit("signed-out", identityOf(person));
      deleteCookie(call, SESSION_COOKIE, { prefix: this.#prefix, path: "/" });
      this.#setCookie(call, SIGNED_OUT_COOKIE, "1", SIGNED_OUT_SECONDS);
      return call.json({});
    });
  }

  async admit(call: Context): Promise<Visitor> {
    const person = await this.#sessions.personOf(this.#sessionCookie(call));
    if (person) {
      this.#checkOrigin(call);
      return visitorWith(this.#settings, identityOf(person), person.groups);
    }
    const token = /^Bearer +(\S+)$/i.exec(call.req.header("Authorization") ?? "")?.[1];
    if (token) return visitorOfToken(this.#settings, token);
    throw new Refusal(
      401,
      this.#hasSignedOut(call) ? "you have signed out" : "you are not signed in",
      undefined,
      START_PATH,
    );
  }

  async #start(call: Context): Promise<Response> {
    const { url, attempt } = await this.provider.start(
      call.req.query("again") !== undefined || this.#hasSignedOut(call),
    );
    const view = new URLSearchParams(call.req.query("view")).toString();
    const value = [attempt.state, attempt.nonce, attempt.verifier, view.length <= MAX_VIEW_LENGTH ? view : ""];
    this.#setCookie(
      call,
      attemptCookie(attempt.state),
      Buffer.from(value.join(" ")).toString("base64url"),
      ATTEMPT_SECONDS,
    );
    return call.redirect(url);
  }

  async #finish(call: Context): Promise<Response> {
    const name = attemptCookie(call.req.query("state") ?? "");
    const value = deleteCookie(call, name, { prefix: this.#prefix, path: "/" }) ?? "";
    const [state, nonce, verifier, view] = Buffer.from(value, "base64url").toString().split(" ");
    if (!state || !nonce || !verifier) {
      const advice = `It must start at ${this.#settings.url}, in the same browser, and take under ten minutes.`;
      throw new Refusal(401, "this sign-in was not started here, or is too old", advice);
    }
    const person = await this.provider.finish(new URL(call.req.url).search, { state, nonce, verifier });
    const visitor = visitorWith(this.#settings, identityOf(person), person.groups);
    this.#setCookie(call, SESSION_COOKIE, this.#sessions.open(person));
    deleteCookie(call, SIGNED_OUT_COOKIE, { prefix: this.#prefix, path: "/" });
    this.#audit("signed-in", visitor, { groups: person.groups, streams: visitor.streams ?? ["*"] });
    return call.redirect(`${this.#settings.url}/${view ? `?${new URLSearchParams(view)}` : ""}`);
  }

  /** The browser shows these answers itself, so a refusal must be a page. */
  async #showingFailure(call: Context, answer: Promise<Response>): Promise<Response> {
    try {
      return await answer;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#audit("sign-in-failed", undefined, { cause: error.message, advice: error.advice });
      return call.html(signInFailurePage(error, `${START_PATH}?again`), error.status);
    }
  }

  /** A browser adds the cookie to a request from any page of the same site. It names that page's origin too. */
  #checkOrigin({ req }: Context): void {
    if (req.header("Origin") === this.#settings.url) return;
    throw new Refusal(403, "the request came from another site", `Open the console at ${this.#settings.url}.`);
  }

  #hasSignedOut(call: Context): boolean {
    return getCookie(call, SIGNED_OUT_COOKIE, this.#prefix) !== undefined;
  }

  #sessionCookie(call: Context): string {
    return getCookie(call, SESSION_COOKIE, this.#prefix) ?? "";
  }

  #setCookie(call: Context, name: string, value: string, maxAge?: number): void {
    setCookie(call, name, value, { prefix: this.#prefix, path: "/", httpOnly: true, sameSite: "Lax", maxAge });
  }
}
