/** The body of every refusal. `start` and `end` mark a mistake in the query's text. */
export interface ApiProblem {
  readonly message: string;
  readonly advice?: string | undefined;
  /** True if the request itself is wrong, so that sending it again cannot help. */
  readonly isMistake?: boolean | undefined;
  /** What would mend the cause of a warning. */
  readonly remedy?: "include-undated" | "give-identity" | undefined;
  readonly start?: number | undefined;
  readonly end?: number | undefined;
}
