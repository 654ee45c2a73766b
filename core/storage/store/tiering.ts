/** Storage classes, from warm to cold. A directory and HDFS have only the first. */
export const TIERS = ["STANDARD", "STANDARD_IA", "GLACIER_IR", "GLACIER", "DEEP_ARCHIVE"] as const;

export type Tier = (typeof TIERS)[number];

export const RESTORE_SPEEDS = ["expedited", "standard", "bulk"] as const;
export type RestoreSpeed = (typeof RESTORE_SPEEDS)[number];

export type Tags = Readonly<Record<string, string>>;

/** A lifecycle rule that moves or expires the objects that carry a tag. */
export interface TagRule {
  readonly id: string;
  readonly prefix: string;
  readonly tag: { readonly key: string; readonly value: string };
  readonly action: Exclude<Tier, "STANDARD"> | "EXPIRE";
  readonly afterDays: number;
}

/** How a bucket holds a rule. An `unfiltered` rule has no tag filter, so it acts on every object under its prefix. */
export type RuleStatus = "intact" | "absent" | "changed" | "unfiltered";

/** A bucket's lifecycle rules. */
export interface Lifecycle {
  /** A disabled rule counts as absent. */
  statuses(rules: readonly TagRule[]): Promise<Map<TagRule, RuleStatus>>;

  /** Adds and removes rules, and keeps all the others that the bucket has. Adding can throw RulesRefusedError. */
  update(added: readonly TagRule[], removed: readonly TagRule[]): Promise<void>;
}

/** Tags, restores and lifecycle rules, which a bucket has and a directory store does not. */
export interface Tiering {
  readonly lifecycle: Lifecycle;

  /** False for a server that does not implement object tags. */
  supportsTags(): Promise<boolean>;

  /** Undefined when there is no such object, or the server does not implement tags. */
  tags(key: string): Promise<Tags | undefined>;

  /** Replaces all of an object's tags. Succeeds when the object is gone. */
  setTags(key: string, tags: Tags): Promise<void>;

  /** Requests a readable copy of a frozen object. Succeeds if a copy has already been requested. */
  restore(key: string, speed: RestoreSpeed, days: number): Promise<void>;
}

/** Whether objects in this tier must be restored before they can be read. */
export function isFrozenTier(tier: string): tier is "GLACIER" | "DEEP_ARCHIVE" {
  return tier === "GLACIER" || tier === "DEEP_ARCHIVE";
}

/** A rule's id in a bucket, which several stores may share, each under its own prefix. */
export function ruleId(id: string, storePrefix: string): string {
  return storePrefix ? `${id}:${storePrefix}` : id;
}
