/**
 * Decides who may use the console. A request must come from the console's own page, and carry the token that the page
 * got in exchange for the one-time secret in the link.
 */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { Refusal } from "./refusal.ts";

/**
 * Checking the Host header stops DNS rebinding. Any port is accepted, because an SSH tunnel may forward another port.
 */
const LOOPBACK_HOST = /^(?:127\.0\.0\.1|localhost)(?::\d{1,5})?$/;

const newSecret = (): string => randomBytes(24).toString("base64url");
const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();
const isSame = (given: string, secret: string): boolean => timingSafeEqual(digestOf(given), digestOf(secret));

export function checkHostAndOrigin(host: string | undefined, origin: string | undefined): void {
  if (!LOOPBACK_HOST.test(host ?? "")) throw new Refusal(403, "the console answers only at 127.0.0.1 and localhost");
  if (origin !== undefined && origin !== `http://${host}`) throw new Refusal(403, "the request came from another site");
}

export class Access {
  /** The secret of the link that has not been used yet. */
  secret: string = newSecret();
  readonly #token = newSecret();

  /** Trades the secret for the token, and replaces the secret. */
  redeem(secret: string): string {
    if (!isSame(secret, this.secret)) {
      throw new Refusal(401, "this link has been used already", 'Open the newest link that "cordwood ui" printed.');
    }
    this.secret = newSecret();
    return this.#token;
  }

  check(authorization = ""): void {
    if (isSame(authorization, `Bearer ${this.#token}`)) return;
    throw new Refusal(401, "this browser is not signed in", 'Open the newest link that "cordwood ui" printed.');
  }
}
