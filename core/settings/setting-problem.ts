export interface SettingProblem {
  readonly path: readonly PropertyKey[];
  /** Completes "KEY ...". */
  readonly message: string;
}
