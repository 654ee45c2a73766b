import { CordwoodError, errorCode } from "../../core/base/errors.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { writeFully } from "./files/write-fully.ts";
import type { Reporter } from "./reporter.ts";

/** Reports a run's messages in logrotate's form, and remembers its failures. Advice follows on a line of its own. */
export class Messages {
  readonly reporter: Reporter;
  readonly isVerbose: boolean;
  /** The file of `--log`, which gets everything that `-v` would show. */
  logFd: number | undefined;
  /** With `--log syslog`, the same lines. */
  syslog: string[] | undefined;
  /** The errors that make the run fail. */
  readonly failures: string[] = [];
  /** Each error, fatal or not, and each warning. */
  readonly problems: Array<{ readonly message: string; readonly advice: string | undefined }> = [];

  constructor(reporter: Reporter, isVerbose = false) {
    this.reporter = reporter;
    this.isVerbose = isVerbose;
  }

  get wantsDebug(): boolean {
    return this.isVerbose || this.logFd !== undefined || this.syslog !== undefined;
  }

  debug(...lines: string[]): void {
    if (this.wantsDebug) for (const line of lines) this.#write(line, this.isVerbose);
  }

  warn(message: string, advice?: string): void {
    this.#problem("warning", message, advice);
  }

  /** An error that leaves the exit status alone, as some of logrotate's do. */
  complain(message: string, advice?: string): void {
    this.#problem("error", message, advice);
  }

  /** Passes on what another program said. */
  relay(text: string): void {
    for (const line of text.trimEnd().split("\n")) this.#write(line, true);
  }

  /** Reports a failure and gives its message. An error that an operator cannot fix is a bug, and is rethrown. */
  fail(error: unknown): string {
    if (!(error instanceof CordwoodError) && errorCode(error) === undefined) throw error;
    const { message, advice } = error as CordwoodError;
    this.complain(message, advice);
    this.failures.push(message);
    return message;
  }

  #problem(kind: string, message: string, advice: string | undefined): void {
    this.problems.push({ message, advice });
    this.#write(`${kind}: ${message}`, true);
    if (advice) this.#write(`  ${advice}`, true);
  }

  #write(line: string, isShown: boolean): void {
    if (isShown) this.reporter.info(escapeControlCharacters(line));
    this.syslog?.push(escapeControlCharacters(line));
    if (this.logFd === undefined) return;
    try {
      writeFully(this.logFd, `${escapeControlCharacters(line)}\n`);
    } catch (error) {
      this.logFd = undefined;
      this.complain(`cannot write to the file of --log: ${(error as Error).message}`);
    }
  }
}
