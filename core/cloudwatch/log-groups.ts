/** The little of CloudWatch Logs that archiving needs. None of it changes a group. */

export interface LogGroup {
  readonly name: string;
  /** Undefined when it keeps its events for ever. */
  readonly retentionMs: number | undefined;
}

export interface LogEvent {
  /** As its sender stamped it. */
  readonly timeMs: number;
  readonly ingestedMs: number;
  readonly logStream: string;
  readonly message: string;
}

export interface LogGroups {
  startingWith(prefix: string): AsyncIterable<LogGroup>;
  /** The events stamped from `fromMs` to `toMs`, both included, in that order, a page at a time. A page may be empty. */
  pages(group: string, fromMs: number, toMs: number): AsyncIterable<readonly LogEvent[]>;
}
