import { type AgeIdentity, parseIdentities } from "../../core/base/age/keys.ts";
import { secretValue } from "../../core/base/aws/secrets-manager.ts";
import { MINUTE_MS } from "../../core/base/units.ts";

/** A changed secret takes effect after this long at most. */
const KEEP_MS = 5 * MINUTE_MS;
let loadedMs = -Infinity;
let identities: readonly AgeIdentity[] = [];

/** The identities in the secret that `stack.identity_secret` names, if it names one. */
export async function loadIdentities(): Promise<readonly AgeIdentity[]> {
  const secret = process.env.CORDWOOD_IDENTITY_SECRET;
  if (!secret || Date.now() - loadedMs < KEEP_MS) return identities;
  identities = parseIdentities((await secretValue(secret, undefined)) ?? "", `the secret ${secret}`);
  loadedMs = Date.now();
  return identities;
}
