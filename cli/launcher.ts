/** The entry point of the installed executables. */

import { availableParallelism } from "node:os";
import { loadCommand } from "./load-bundle.ts";
import { IN_READING_BUNDLE } from "./reading-commands.ts";

declare const PROGRAM: string;
declare const BUILD_ID: string;

// One thread for each core to compress on, and some for syncs. Node reads this when it first needs the pool.
process.env.UV_THREADPOOL_SIZE ??= String(Math.min(availableParallelism(), 64) + 6);

const args = process.argv.slice(2);
// V8's code cache holds only the code that one run used, so each frequent command has its own cache.
const WITH_OWN_CACHE = ["run", "rotate", "ship", "import", "maintain", "search", "query", "ls", "cat"];
const use = WITH_OWN_CACHE.find((name) => name === args[0] && !args.includes("--help")) ?? PROGRAM;
const bundle = PROGRAM === "cordwood" && IN_READING_BUNDLE.includes(args[0] ?? "") ? "reading.cjs" : "main.cjs";
void loadCommand<typeof import("./main.ts")>(`${__dirname}/agent/${bundle}`, BUILD_ID, use).main(PROGRAM, args);
