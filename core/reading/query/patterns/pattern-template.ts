export interface PatternTemplate {
  readonly frame: readonly string[];
  /** For each place, the words that were seen there. A place with several holds a variable. */
  readonly places: ReadonlyArray<readonly string[]>;
}
