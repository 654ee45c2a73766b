import { type Context, createContext, Script } from "node:vm";
import { CordwoodError, errorCode } from "../../../base/errors.ts";

let limitMs = 5000;
let caller: { readonly script: Script; readonly context: Context } | undefined;

/**
 * Shortens the time limit, for a thread that serves several people, who all wait while a pattern runs on it. Scanning
 * threads keep their own limit.
 */
export function shortenTimeLimit(): void {
  limitMs = 1000;
}

/** Runs work on about a megabyte of lines, and stops it if a user's pattern runs away. Only `vm` can interrupt a pattern. */
export function withTimeLimit<T>(work: () => T): T {
  caller ??= { script: new Script("work()"), context: createContext() };
  caller.context.work = work;
  try {
    return caller.script.runInContext(caller.context, { timeout: limitMs });
  } catch (cause) {
    if (errorCode(cause) !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw cause;
    throw new CordwoodError(`a pattern was stopped, because it ran for more than ${limitMs / 1000} s on a few lines`, {
      advice: "Simplify the pattern. Nested repeats such as (a+)+ can take very long.",
    });
  }
}
