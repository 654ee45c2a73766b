/** Runs statements on Athena, in a workgroup that keeps their results itself. */
import { setTimeout } from "node:timers/promises";
import {
  AthenaClient,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
} from "@aws-sdk/client-athena";
import { CordwoodError } from "../errors.ts";
import { clientOptions, explained } from "./client.ts";

const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 1000;
const TIMEOUT_MS = 60_000;
const PAGE_ROWS = 1000;

interface ResultPage {
  readonly columns: string[];
  readonly rows: (string | null)[][];
}

export class Athena {
  readonly name: string;
  /** The name of both the database and the workgroup. */
  readonly #database: string;
  readonly #region: string | undefined;

  constructor(database: string, region: string | undefined) {
    this.name = `Athena's ${database}`;
    this.#database = database;
    this.#region = region;
  }

  /** An abort or an error stops the statement on the server. */
  async *run(statement: string, signal: AbortSignal): AsyncGenerator<ResultPage> {
    signal.throwIfAborted();
    const client = new AthenaClient(await clientOptions("", this.#region, TIMEOUT_MS));
    try {
      const start = new StartQueryExecutionCommand({
        QueryString: statement,
        WorkGroup: this.#database,
        QueryExecutionContext: { Database: this.#database },
      });
      const started = await explained(`start a query in the Athena workgroup ${this.#database}`, client.send(start));
      const query = { QueryExecutionId: started.QueryExecutionId };
      await this.#waitFor(client, query, signal);
      let token: string | undefined;
      do {
        signal.throwIfAborted();
        const ask = new GetQueryResultsCommand({ ...query, NextToken: token, MaxResults: PAGE_ROWS });
        const { ResultSet: result, NextToken } = await explained("read Athena's result", client.send(ask));
        const columns = result?.ResultSetMetadata?.ColumnInfo?.map(({ Name = "" }) => Name) ?? [];
        // The first row of the first page repeats the names of the columns.
        const rows = result?.Rows?.slice(token ? 0 : 1) ?? [];
        yield { columns, rows: rows.map(({ Data = [] }) => Data.map(({ VarCharValue = null }) => VarCharValue)) };
        token = NextToken;
      } while (token);
    } finally {
      client.destroy();
    }
  }

  async #waitFor(
    client: AthenaClient,
    query: { QueryExecutionId: string | undefined },
    signal: AbortSignal,
  ): Promise<void> {
    let isOver = false;
    try {
      for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
        const reply = await explained("follow the query on Athena", client.send(new GetQueryExecutionCommand(query)));
        const { State: state, StateChangeReason: reason = "it was cancelled" } = reply.QueryExecution?.Status ?? {};
        isOver = state !== "QUEUED" && state !== "RUNNING";
        if (state === "SUCCEEDED") return;
        if (isOver) throw new CordwoodError(`the query on ${this.name} failed: ${reason}`);
        await setTimeout(pauseMs, undefined, { signal });
      }
    } finally {
      const stop = new StopQueryExecutionCommand(query);
      if (!isOver) await explained(`stop Athena's query ${query.QueryExecutionId}`, client.send(stop));
    }
  }
}
