/**
 * The gate of a console on one's own machine. A request must come from the console's own page, and carry the token that
 * the page got in exchange for the one-time secret in the link.
 */
import type { Context, Hono } from "hono";
import * as z from "zod/mini";
import { Refusal } from "../refusal.ts";
import { parseBody, readBody } from "../route.ts";
import type { Gate, Visitor } from "./gate.ts";
import { isSameSecret, newSecret } from "./secrets.ts";

/**
 * Checking the Host header stops DNS rebinding. Any port is accepted, because an SSH tunnel may forward another port.
 */
const LOOPBACK_HOST = /^(?:127\.0\.0\.1|localhost)(?::\d{1,5})?$/;
const OPEN_NEWEST_LINK = 'Open the newest link that "cordwood ui" printed.';

function checkHostAndOrigin(host: string | undefined, origin: string | undefined): void {
  if (!LOOPBACK_HOST.test(host ?? "")) throw new Refusal(403, "the console answers only at 127.0.0.1 and localhost");
  if (origin !== undefined && origin !== `http://${host}`) throw new Refusal(403, "the request came from another site");
}

export class OwnLinkGate implements Gate {
  /** The secret of the link that has not been used yet. */
  secret: string = newSecret();
  /** Called when the link has been used, and `secret` is a new one. */
  onUsed: (() => void) | undefined;
  readonly #token = newSecret();
  readonly #owner: Visitor;

  /** `streams` is undefined for all. */
  constructor(streams: readonly string[] | undefined) {
    this.#owner = { id: "", name: undefined, streams, mayChange: true };
  }

  addOpenRoutes(app: Hono): void {
    app.use((call, next) => {
      checkHostAndOrigin(call.req.header("Host"), call.req.header("Origin"));
      return next();
    });
    app.post("/api/session", async (call) => {
      const { secret } = parseBody(z.object({ secret: z.string() }), await readBody(call));
      if (!isSameSecret(secret, this.secret))
        throw new Refusal(401, "this link has been used already", OPEN_NEWEST_LINK);
      this.secret = newSecret();
      this.onUsed?.();
      return call.json({ token: this.#token });
    });
  }

  async admit({ req }: Context): Promise<Visitor> {
    if (isSameSecret(req.header("Authorization") ?? "", `Bearer ${this.#token}`)) return this.#owner;
    throw new Refusal(401, "this browser is not signed in", OPEN_NEWEST_LINK);
  }
}
