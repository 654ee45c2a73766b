/** The entry of both programs. */
import { access } from "node:fs";
import { availableParallelism } from "node:os";
import { loadBundle } from "./load-bundle.ts";

declare const PROGRAM: string;
declare const BUNDLE_ID: string;

if (process.env.UV_THREADPOOL_SIZE === undefined) {
  // One thread for each core to compress on, and some for syncs. Any call starts the pool, after which the variable
  // is removed so that users' scripts do not inherit it.
  process.env.UV_THREADPOOL_SIZE = String(Math.min(availableParallelism(), 64) + 6);
  access("/", () => undefined);
  delete process.env.UV_THREADPOOL_SIZE;
}

void loadBundle<typeof import("./main.ts")>(`${__dirname}/agent/main.cjs`, BUNDLE_ID).main(
  PROGRAM,
  process.argv.slice(2),
);
