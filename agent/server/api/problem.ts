/** The body of every refusal. `start` and `end` mark a mistake in the query's text. */
export interface Problem {
  readonly message: string;
  readonly advice?: string | undefined;
  readonly start?: number | undefined;
  readonly end?: number | undefined;
}
