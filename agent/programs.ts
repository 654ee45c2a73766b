import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { reason } from "../core/errors.ts";

const MAX_STDERR_CHARACTERS = 64 * 1024;

export interface Ending {
  /** Undefined when the program could not start or a signal ended it. */
  readonly status: number | undefined;
  /** Why it did not succeed; undefined when it did. */
  readonly failure: string | undefined;
  /** The start of its standard error, when that is a pipe. */
  readonly stderr: string;
}

/** Starts a program with no shell in between. `ended` never rejects. */
export function startProgram(
  program: string,
  args: readonly string[],
  options: SpawnOptions,
): { child: ChildProcess; ended: Promise<Ending> } {
  const child = spawn(program, args, options);
  let stderr = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    if (stderr.length < MAX_STDERR_CHARACTERS) stderr += text;
  });
  const ended = new Promise<Ending>((resolve) => {
    child.on("error", (error) => resolve({ status: undefined, failure: reason(error), stderr }));
    child.on("close", (status, signal) => {
      const failure = status === 0 ? undefined : signal ? `ended by ${signal}` : `exit status ${status}`;
      resolve({ status: status ?? undefined, failure, stderr });
    });
  });
  return { child, ended };
}

export function runProgram(program: string, args: readonly string[], options: SpawnOptions): Promise<Ending> {
  return startProgram(program, args, options).ended;
}
