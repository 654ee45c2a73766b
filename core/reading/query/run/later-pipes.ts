/** Runs the pipes that work on the main thread, on the lines or the table that the scan gave. */

import type { Fields } from "../../../lines/fields/values.ts";
import type { Aggregator } from "../aggregate/aggregator.ts";
import type { Pipe } from "../language/syntax.ts";
import { withTimeLimit } from "../match/time-limit.ts";
import type { Rows, StreamContext } from "../pipes/pipe.ts";
import { aggregatorOf, definitionOf, rowLimitOf, runsPattern, stepOf } from "../pipes/table.ts";

type QueryContext = Omit<StreamContext, "wantedRows">;

export function rowsOfTable(aggregator: Aggregator, onNote: QueryContext["onNote"] | undefined): Fields[] {
  const { rows, notes } = aggregator.table();
  for (const note of notes) onNote?.(note);
  return rows;
}

/** Gives a function that does a pipe's work on a batch of rows, within a time limit if the pipe needs one. */
function runnerFor(pipe: Pipe): <T>(work: () => T) => T {
  return runsPattern(pipe) ? withTimeLimit : (work) => work();
}

async function* stepped(pipe: Pipe, input: Rows, context: QueryContext): Rows {
  const step = stepOf(pipe, context);
  const run = runnerFor(pipe);
  for await (const rows of input) yield run(() => rows.flatMap((row) => step(row) ?? []));
}

async function* aggregated(pipe: Pipe, input: Rows, context: QueryContext): Rows {
  const ofBatch = aggregatorOf(pipe, context);
  const total = aggregatorOf(pipe, context);
  const run = runnerFor(pipe);
  for await (const rows of input) {
    run(() => {
      for (const row of rows) ofBatch.add(row, 1);
    });
    total.merge(ofBatch.drain(), false);
  }
  yield rowsOfTable(total, context.onNote);
}

export function throughPipes(input: Rows, pipes: readonly Pipe[], context: QueryContext): Rows {
  return pipes.reduce((rows, pipe, at) => {
    const definition = definitionOf(pipe);
    if (definition.role === "aggregate") return aggregated(pipe, rows, context);
    if (definition.role !== "stream") return stepped(pipe, rows, context);
    return definition.run(pipe, rows, { ...context, wantedRows: rowLimitOf(pipes[at + 1]) ?? Infinity });
  }, input);
}
