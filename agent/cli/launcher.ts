/** The entry of both programs. It is CommonJS so that it runs before Node starts its thread pool. */
import { access } from "node:fs";
import { availableParallelism } from "node:os";

declare const PROGRAM: string;
declare const MAIN_MODULE: string;

if (process.env.UV_THREADPOOL_SIZE === undefined) {
  // One thread for each core to compress on, and some for syncs. Any call starts the pool, after which the variable
  // is removed so that users' scripts do not inherit it.
  process.env.UV_THREADPOOL_SIZE = String(Math.min(availableParallelism(), 64) + 6);
  access("/", () => undefined);
  delete process.env.UV_THREADPOOL_SIZE;
}

void import(MAIN_MODULE).then((module: typeof import("./main.ts")) => module.main(PROGRAM, process.argv.slice(2)));
