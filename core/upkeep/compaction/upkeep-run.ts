import type { AgeIdentity } from "../../base/age/keys.ts";
import type { CordwoodError } from "../../base/errors.ts";
import type { Store } from "../../storage/store/store.ts";
import type { Limits } from "./limits.ts";

export interface RollupUpkeepOptions {
  /** The words of an encrypted archive that none of these opens are taken from its index. */
  readonly identities?: readonly AgeIdentity[] | undefined;
  /** Look only at archives whose last write was on this day or later. */
  readonly firstDay?: string | undefined;
  /** Do not check the sizes of the roll-ups' parts, which takes a listing of the parts of every month. */
  readonly trustsParts?: boolean | undefined;
  /** Start no archive, merge or piece after this time. */
  readonly deadlineMs?: number | undefined;
  readonly now?: (() => number) | undefined;
  readonly limits?: Limits | undefined;
  /** Called with the stored size of each archive that has been read. */
  readonly onArchive?: ((storedBytes: number) => void) | undefined;
}

export interface RollupUpkeepResult {
  /** Archives that were added to a roll-up. */
  rolledUp: number;
  /** Roll-ups that a merge or a purge replaced. */
  merged: number;
  /** Roll-ups that were removed because they could not be read. */
  damaged: number;
  /** Archives that could not be read. The next run tries them again. */
  readonly failures: { readonly key: string; readonly error: CordwoodError }[];
  /** Set when the deadline came first: the day from which to carry on. */
  unfinishedDay?: string | undefined;
}

/** What the steps of one run share. */
export interface Upkeep extends Pick<RollupUpkeepOptions, "onArchive" | "trustsParts"> {
  readonly store: Store;
  readonly identities: readonly AgeIdentity[];
  readonly limits: Limits;
  readonly nowMs: number;
  readonly result: RollupUpkeepResult;
  /** By the id of a roll-up, the numbers of its rows that are outdated, or that another roll-up has too. */
  readonly outdated: Map<string, Set<number>>;
  isInTime(): boolean;
}
