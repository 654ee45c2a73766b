import * as z from "zod/mini";
import { globMatcher } from "../../base/glob.ts";
import { DAY_MS } from "../../base/units.ts";
import type { Settings } from "../../settings/schema.ts";
import { TIERS } from "../../storage/store/tiering.ts";
import { globContains } from "./glob-containment.ts";
import { MINIMUM_STAY_MS } from "./prices.ts";

const move = z.object({ tier: z.enum(TIERS), ageMs: z.number() });
export const policySchema = z.object({
  streams: z.array(z.string()),
  /** From warm to cold. */
  moves: z.array(move),
  expireMs: z.optional(z.number()),
  /** The smallest archive that moves. When absent, an archive moves if the move pays for itself. */
  minBytes: z.optional(z.number()),
});

export type TierMove = z.output<typeof move>;
export type RetentionPolicy = z.output<typeof policySchema>;

export const DEFAULT_POLICY: RetentionPolicy = {
  streams: ["*"],
  moves: [
    { tier: "GLACIER_IR", ageMs: 30 * DAY_MS },
    { tier: "DEEP_ARCHIVE", ageMs: 365 * DAY_MS },
  ],
};

/**
 * Turns the `retention` settings into policies. A rule without `tiers` gets the default moves that fit before its
 * expiry.
 */
export function retentionPoliciesOf(rules: Settings["retention"] = []): RetentionPolicy[] {
  return rules.map(({ streams = ["*"], tiers, expire, min_size: minBytes }) => {
    const expireMs = expire === "never" ? undefined : expire;
    const moves = tiers
      ? TIERS.flatMap((tier) =>
          tier !== "STANDARD" && tiers[tier] !== undefined ? [{ tier, ageMs: tiers[tier] }] : [],
        )
      : DEFAULT_POLICY.moves.filter(({ tier, ageMs }) => ageMs + MINIMUM_STAY_MS[tier] <= (expireMs ?? Infinity));
    return { streams, moves, expireMs, minBytes };
  });
}

/**
 * Returns a function that finds a stream's policy. Of the globs that match, a narrower one wins over one that contains
 * it, in either order. Where neither contains the other, the policy that keeps archives longer wins.
 */
export function policyFinder(policies: readonly RetentionPolicy[]): (stream: string) => RetentionPolicy {
  const globs = policies.flatMap((policy) =>
    policy.streams.map((text) => ({ policy, text, matches: globMatcher(text) })),
  );
  const comparisons = new Map<string, boolean>();
  const isNarrower = (a: string, b: string): boolean => {
    const pair = JSON.stringify([a, b]);
    const answer = comparisons.get(pair) ?? (a !== b && globContains(b, a) && !globContains(a, b));
    comparisons.set(pair, answer);
    return answer;
  };
  return (stream) => {
    const matching = globs.filter(({ text, matches }) => text === stream || matches(stream));
    const narrowest = matching.filter((glob) => !matching.some((other) => isNarrower(other.text, glob.text)));
    const keepMs = narrowest.map(({ policy }) => policy.expireMs ?? Infinity);
    return narrowest[keepMs.indexOf(Math.max(...keepMs))]?.policy ?? DEFAULT_POLICY;
  };
}

/** The age at which an archive leaves the tier that a move takes it to. */
export function leavingAgeMs({ moves, expireMs = Infinity }: RetentionPolicy, { ageMs }: TierMove): number {
  return moves.find((later) => later.ageMs > ageMs)?.ageMs ?? expireMs;
}

/** Returns a warning for each tier that a policy leaves before S3's minimum billed stay is over. */
export function costWarnings(policies: readonly RetentionPolicy[]): string[] {
  const days = (ms: number): number => Math.floor(ms / DAY_MS);
  return policies.flatMap((policy) =>
    policy.moves.flatMap((move) => {
      const stayMs = leavingAgeMs(policy, move) - move.ageMs;
      const leastMs = MINIMUM_STAY_MS[move.tier];
      const subject = `the policy for ${policy.streams.join(", ")}`;
      if (stayMs < leastMs) {
        return [
          `${subject} keeps archives in ${move.tier} for ${days(stayMs)} days, but S3 bills a minimum of ${days(leastMs)}`,
        ];
      }
      const isEarly = move.tier === "STANDARD_IA" && days(move.ageMs) < 30;
      return isEarly ? [`${subject} asks for STANDARD_IA early; S3 waits a minimum of 30 days after the upload`] : [];
    }),
  );
}
