import type { Tier } from "./store.ts";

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

/** What a bucket can do and a directory cannot. */
export interface Tiering {
  /** Undefined when there is no such object. */
  tags(key: string): Promise<Tags | undefined>;

  /** Replaces all of an object's tags. Succeeds when the object is gone. */
  setTags(key: string, tags: Tags): Promise<void>;

  /** Asks for a readable copy of a frozen object. Succeeds when one has been asked for already. */
  restore(key: string, speed: RestoreSpeed, days: number): Promise<void>;

  /** Those of the rules that the bucket does not have in force. */
  missingRules(rules: readonly TagRule[]): Promise<TagRule[]>;

  /** Puts rules in force, and keeps all the others that the bucket has. */
  addRules(rules: readonly TagRule[]): Promise<void>;
}

/** Whether objects in this tier must be restored before they can be read. */
export function isFrozenTier(tier: string): tier is "GLACIER" | "DEEP_ARCHIVE" {
  return tier === "GLACIER" || tier === "DEEP_ARCHIVE";
}

/** A rule's id in a bucket, which several stores may share, each under its own prefix. */
export function ruleId(id: string, storePrefix: string): string {
  return storePrefix ? `${id}:${storePrefix}` : id;
}
