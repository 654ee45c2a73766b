/** The read-only part of CloudWatch Logs that archiving needs. lambda/aws/log-groups.ts implements it. */

export interface LogGroup {
  readonly name: string;
  /** Undefined if the group never expires its events. */
  readonly retentionMs: number | undefined;
  /** Such as `STANDARD` or `INFREQUENT_ACCESS`. */
  readonly logClass: string;
}

export interface FetchedLogEvent {
  /** The timestamp that the sender gave the event. */
  readonly timeMs: number;
  readonly ingestedMs: number;
  readonly logStream: string;
  readonly message: string;
}

export interface LogGroups {
  startingWith(prefix: string): AsyncIterable<LogGroup>;
  /** The events with timestamps from `fromMs` to `toMs` inclusive, oldest first, in pages. A page may be empty. */
  pages(group: LogGroup, fromMs: number, toMs: number): AsyncIterable<readonly FetchedLogEvent[]>;
}
