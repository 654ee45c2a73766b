import type { AgeIdentity } from "../../core/base/age/keys.ts";

export interface MaintainOptions {
  /** The private keys with which encrypted archives are indexed, and their lines counted for alerts. */
  readonly identities?: readonly AgeIdentity[] | undefined;
  /** Recreate the catalog, the index, the roll-ups and the columns from the archives. */
  readonly rebuild?: boolean | undefined;
  /** Index just these archives. */
  readonly keys?: readonly string[] | undefined;
  /** Set by the `maintain` command: look at everything, and let these settings replace the recorded policy. */
  readonly isExplicit?: boolean | undefined;
  /** Give the bucket the lifecycle rules that retention needs. */
  readonly addLifecycleRules?: boolean | undefined;
  /** Have the notary write a statement, even if today has one. */
  readonly notarize?: boolean | undefined;
  /** Only print what retention would do. */
  readonly dryRun?: boolean | undefined;
}
