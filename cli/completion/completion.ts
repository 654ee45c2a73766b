import { type Command, Option } from "commander";
import { UsageError } from "../../core/base/errors.ts";
import type { CommandEntry } from "../command-entry.ts";
import { addExamples } from "../common-options.ts";
import { print } from "../output.ts";
import { candidatesFor } from "./candidates.ts";
import { COMPLETION_SCRIPTS } from "./scripts.ts";

async function run(
  entries: readonly CommandEntry[],
  words: string[],
  { candidates }: { candidates?: boolean },
): Promise<void> {
  if (candidates) return print((await candidatesFor(entries, words)).map((name) => `${name}\n`).join(""));
  const shell = words.join(" ");
  if (shell !== "bash" && shell !== "zsh")
    throw new UsageError("name a shell: bash or zsh", { advice: "For example: source <(cordwood completion bash)" });
  print(COMPLETION_SCRIPTS[shell]);
}

export function defineCompletion(command: Command, entries: readonly CommandEntry[]): void {
  command
    .argument("[shell...]", "bash or zsh")
    .usage("bash|zsh")
    .addOption(new Option("--candidates", "print what may complete the last of the arguments").hideHelp())
    .action((words: string[], flags: { candidates?: boolean }) => run(entries, words, flags));
  addExamples(
    command,
    "cordwood completion bash > /etc/bash_completion.d/cordwood",
    "source <(cordwood completion zsh)",
  );
}
