import { type BuildOptions, build } from "esbuild";
import { FOR_NODE } from "./options.ts";

/** The code of the query engine's scanning threads. It uses no library that the engine's own bundle does not. */
export const QUERY_WORKER = {
  ...FOR_NODE,
  entryPoints: ["core/reading/query/scan/worker.ts"],
  format: "cjs",
  minifySyntax: true,
  minifyWhitespace: true,
} satisfies BuildOptions;

export async function buildQueryWorker(): Promise<void> {
  await build({ ...QUERY_WORKER, outfile: "dist/agent/query-worker.cjs" });
}
