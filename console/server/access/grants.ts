/** What `console.access` gives to someone's groups. */
import { sha256 } from "../../../core/base/sha256.ts";
import type { ConsoleSettings } from "../../../core/settings/console.ts";
import { Refusal } from "../refusal.ts";
import type { Visitor } from "./gate.ts";
import { isSameSecret } from "./secrets.ts";

export const START_PATH = "/auth/start";

type Grants = NonNullable<ConsoleSettings["access"]>;

/** Groups are compared exactly, as providers tell `Ops` from `ops`. The group `*` is everyone. */
export function grantsOf(access: Grants, groups: readonly string[]): Grants {
  return access.filter((grant) => grant.groups.some((group) => group === "*" || groups.includes(group)));
}

/** Throws if none of the groups has a stream. */
export function visitorWith(
  { access = [] }: ConsoleSettings,
  { id, name }: Pick<Visitor, "id" | "name">,
  groups: readonly string[],
): Visitor {
  const grants = grantsOf(access, groups);
  const streams = [...new Set(grants.flatMap((grant) => grant.streams))].sort();
  if (streams.length === 0) {
    const own = groups.length > 0 ? `has the groups ${groups.join(", ")}` : "came with no groups";
    throw new Refusal(
      403,
      `the account ${name} has access to no logs here`,
      `This sign-in ${own}. Ask the console's operator to name one of your groups in console.access.`,
      START_PATH,
    );
  }
  return {
    id,
    name,
    streams: streams.some((glob) => /^\*+$/.test(glob)) ? undefined : streams,
    mayChange: grants.some((grant) => grant.changes),
  };
}

export function visitorOfToken(settings: ConsoleSettings, token: string): Visitor {
  const known = settings.tokens?.find((each) => isSameSecret(sha256(token), each.sha256.toLowerCase()));
  if (known) return visitorWith(settings, { id: `token:${known.name}`, name: known.name }, known.groups);
  throw new Refusal(401, "the token is not known", "Add it to console.tokens, and restart the console.", START_PATH);
}
