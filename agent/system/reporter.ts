/** How the layers below `cli/` tell the operator things. Only `cli/` knows about terminals and standard streams. */

export interface ProgressMeter {
  /** Adds to the total, when more work has been found. */
  expect(bytes: number): void;
  advance(bytes: number): void;
}

export interface Reporter {
  /** Prints a line of the command's result, such as a change that `install` made. */
  result(line: string): void;
  info(message: string): void;
  warn(message: string, advice?: string): void;
  /** Shows an error with its advice. The caller decides what the error means for the exit status. */
  error(error: unknown): void;
  /** True when a person is watching, and so wants a summary that would be noise in a cron job's mail. */
  isInteractive(): boolean;
  withProgress<T>(label: string, work: (progress: ProgressMeter) => Promise<T>): Promise<T>;
  /** Shows the text of `describe` during work whose total is not known. */
  withStatus<T>(describe: () => string, work: () => Promise<T>): Promise<T>;
}
