/** What a query needs of Athena or Trino. */

export interface SqlPage {
  /** The names of the result's columns. Empty until the engine knows them. */
  readonly columns: readonly string[];
  readonly rows: ReadonlyArray<ReadonlyArray<string | null>>;
}

export interface SqlEngine {
  /** For messages. It holds no secret. */
  readonly name: string;
  /** Runs a statement. An abort, an error, or leaving the loop early cancels it on the server. */
  run(statement: string, signal: AbortSignal): AsyncIterable<SqlPage>;
}

/** What the engine is about to read, and what is left to this machine. */
export interface SqlShare {
  readonly files: number;
  /** The stored size of the columns that the statements name. */
  readonly bytes: number;
  readonly archives: number;
  readonly otherArchives: number;
}

export interface SqlOptions {
  readonly engine: SqlEngine;
  /** Called before any column file or archive is read. */
  onShare?(share: SqlShare): void;
}
