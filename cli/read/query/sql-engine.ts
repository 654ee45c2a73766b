/** `query --engine`: which engine is meant, what the user is told, and cancelling on the server. */

import { CordwoodError, UsageError } from "../../../core/base/errors.ts";
import { formatSize, plural } from "../../../core/base/units.ts";
import type { SqlEngine, SqlOptions, SqlShare } from "../../../core/reading/query/sql/engine.ts";
import { Trino } from "../../../core/reading/query/sql/trino.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { DEFAULT_STACK_NAME } from "../../../core/settings/stack.ts";
import { athenaNameOf } from "../../../core/storage/columns/table.ts";
import { printError, printMessage } from "../../output.ts";

const ENDING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

async function engineNamed(text: string, { stack, s3, columns }: Settings): Promise<SqlEngine> {
  if (columns?.enabled === false) throw new UsageError("--engine needs columns, which the settings turn off");
  const athena = /^athena(?::([\w.-]+))?$/i.exec(text);
  if (!athena) return new Trino(text, process.env.TRINO_PASSWORD);
  const { Athena } = await import("../../../core/base/aws/athena.ts");
  return new Athena(athena[1] ?? athenaNameOf(`${stack?.name ?? DEFAULT_STACK_NAME}/Archive`), s3?.region);
}

/** While a statement runs, a signal first cancels it, and then ends the process as it would have. A second one does not wait. */
function cancelledBySignals(engine: SqlEngine): SqlEngine {
  return {
    name: engine.name,
    async *run(statement, signal) {
      const interruption = new AbortController();
      const stopListening = (): void => {
        for (const name of ENDING_SIGNALS) process.off(name, interrupt);
      };
      const interrupt = (name: NodeJS.Signals): void => {
        stopListening();
        interruption.abort(name);
      };
      for (const name of ENDING_SIGNALS) process.on(name, interrupt);
      try {
        yield* engine.run(statement, AbortSignal.any([signal, interruption.signal]));
      } catch (error) {
        if (interruption.signal.aborted && error instanceof CordwoodError) printError(error);
        throw error;
      } finally {
        stopListening();
        if (interruption.signal.aborted) process.kill(process.pid, interruption.signal.reason);
      }
    },
  };
}

function announce(engine: string, { files, bytes, archives, otherArchives }: SqlShare): void {
  const ofEngine =
    files > 0
      ? `will scan about ${formatSize(bytes)} in ${plural(files, "column file")}, for ${plural(archives, "archive")}`
      : "has nothing to scan";
  const rest = otherArchives > 0 ? `; this machine reads ${plural(otherArchives, "other archive")}` : "";
  printMessage(`note: ${engine} ${ofEngine}${rest}`);
}

export async function sqlOptionsFor(text: string, settings: Settings): Promise<SqlOptions> {
  const engine = cancelledBySignals(await engineNamed(text, settings));
  return { engine, onShare: (share) => announce(engine.name, share) };
}
