/** The settings of a console that serves a team. Only `cordwood ui --listen` acts on them. */
import * as z from "zod/mini";
import { parseDuration } from "../base/units.ts";
import { secretSource } from "./alerts.ts";
import { flag, listOf, matching, parsed, section, text } from "./fields.ts";
import { addressProblem } from "./webhook-address.ts";

const origin = parsed("the console's https:// address, with no path, such as https://logs.example.com", (value) => {
  const url = addressProblem(value) === undefined ? new URL(value) : undefined;
  return url?.href === `${url?.origin}/` ? url.origin : undefined;
});

const issuer = parsed("the https:// address that the provider calls its issuer", (value) =>
  addressProblem(value) === undefined ? value.replace(/\/\.well-known\/openid-configuration$/, "") : undefined,
);

const atLeastOneSecond = parsed("a length of time of 1s or more, such as 8h", (value) => {
  const ms = parseDuration(value) ?? 0;
  return ms >= 1000 ? ms : undefined;
});

/** An empty list would read as "all" in a filter, and as "none" to whoever wrote it. */
const names = listOf(text).check(z.refine((list) => list.length > 0, "is empty; name at least one"));

const oidc = section({
  issuer,
  client_id: text,
  client_secret: z.optional(secretSource),
  scopes: z.optional(names),
  groups_claim: z.optional(text),
});

const grant = section({ groups: names, streams: names, changes: z.optional(flag) });

const token = section({
  name: text,
  sha256: matching('the 64 hexadecimal digits that "cordwood token" prints, and not the token', /^[\da-f]{64}$/i),
  groups: names,
});

export const consoleSection = section({
  url: z.optional(origin),
  oidc: z.optional(oidc),
  access: z.optional(listOf(grant)),
  tokens: z.optional(listOf(token)),
  session: z.optional(atLeastOneSecond),
  recheck: z.optional(atLeastOneSecond),
});

export type ConsoleSettings = z.output<typeof consoleSection>;
export type OidcSettings = z.output<typeof oidc>;
