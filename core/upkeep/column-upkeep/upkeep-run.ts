import type { CordwoodError } from "../../base/errors.ts";
import type { Store } from "../../storage/store/store.ts";
import type { BuildOptions } from "./build.ts";

export interface ColumnResult {
  /** Archives that got columns. */
  archives: number;
  /** Files that a merge or a purge replaced. */
  merged: number;
  /** Files that were removed because they could not be read. */
  damaged: number;
  /** Archives that could not be read. The next run tries them again. */
  readonly failures: { readonly key: string; readonly error: CordwoodError }[];
  /** Set when the deadline came first: the day from which to carry on. */
  unfinishedDay?: string | undefined;
}

/** What the steps of one run share. */
export interface ColumnUpkeep extends BuildOptions {
  readonly store: Store;
  readonly builds: boolean;
  readonly rebuilds: boolean;
  readonly nowMs: number;
  readonly result: ColumnResult;
}
