import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { reason } from "../../core/base/errors.ts";
import { hasStrayBytes, toBytes } from "../../core/base/text.ts";

const MAX_STDERR_CHARACTERS = 64 * 1024;

export interface ProgramEnding {
  readonly hasStarted: boolean;
  /** Why the program failed; undefined when it succeeded. */
  readonly failure: string | undefined;
  /** The start of the program's standard error, when that is a pipe. */
  readonly stderr: string;
}

/** Starts a program with no shell in between. `ended` never rejects. */
export function startProgram(
  program: string,
  args: readonly string[],
  options: SpawnOptions,
): { child: ChildProcess; ended: Promise<ProgramEnding> } {
  const child = spawn(...exactCommand(program, args), options);
  let stderr = "";
  child.stderr?.setEncoding("utf8").on("data", (text: string) => {
    if (stderr.length < MAX_STDERR_CHARACTERS) stderr += text;
  });
  const ended = new Promise<ProgramEnding>((resolve) => {
    child.on("error", (error) => resolve({ hasStarted: false, failure: reason(error), stderr }));
    child.on("close", (status, signal) => {
      const failure = status === 0 ? undefined : signal ? `ended by ${signal}` : `exit status ${status}`;
      resolve({ hasStarted: true, failure, stderr });
    });
  });
  return { child, ended };
}

export function runProgram(program: string, args: readonly string[], options: SpawnOptions): Promise<ProgramEnding> {
  return startProgram(program, args, options).ended;
}

/** A command that gets its arguments byte for byte. Node passes only UTF-8, so other bytes go through printf. */
export function exactCommand(program: string, args: readonly string[]): [string, string[]] {
  const words = [program, ...args];
  if (!words.some(hasStrayBytes)) return [program, [...args]];
  const octal = (word: string): string => [...toBytes(word)].map((byte) => `\\${byte.toString(8)}`).join("");
  // The x keeps the shell from dropping a newline at a word's end.
  const decode = `for word do word=$(printf "$word"x); set -- "$@" "$\{word%x}"; shift; done; exec "$@"`;
  return ["/bin/sh", ["-c", decode, "sh", ...words.map(octal)]];
}
