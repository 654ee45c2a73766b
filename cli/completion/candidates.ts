/** What may come next on a command line. The commands and flags come from the same definitions that parse them. */
import { homedir } from "node:os";
import { Command } from "commander";
import { recentHosts, storedStreams } from "../../core/storage/catalog/stored-names.ts";
import type { CommandEntry } from "../command-entry.ts";
import { addCommonOptions, contextOf } from "../common-options.ts";

async function definedCommand(
  entries: readonly CommandEntry[],
  name: string | undefined,
): Promise<Command | undefined> {
  const entry = entries.find((each) => each.name === name);
  if (!entry) return undefined;
  const command = new Command(entry.name);
  (await entry.load()).define(command);
  addCommonOptions(command);
  return command;
}

/** The streams or hosts of the archive that the words so far name. */
async function storedNames(flag: string, words: readonly string[]): Promise<string[]> {
  const choices = new Command();
  addCommonOptions(choices);
  choices.parseOptions(words.slice(0, -1));
  const store = await (await contextOf(choices)).openStore();
  const streams = await storedStreams(store);
  return flag === "--stream" ? streams : recentHosts(store, streams);
}

async function allCandidates(
  entries: readonly CommandEntry[],
  earlier: readonly string[],
  current: string,
): Promise<string[]> {
  const program = new Command();
  addCommonOptions(program);
  const isCommonFlag = (word: string | undefined): boolean => program.options.some(({ long }) => long === word);
  if (isCommonFlag(earlier.at(-1))) return [];
  const [name, ...rest] = earlier.filter((word, at) => !isCommonFlag(word) && !isCommonFlag(earlier[at - 1]));
  if (name === undefined && current.startsWith("-")) return ["--help", "--version"];
  if (name === undefined || (name === "help" && rest.length === 0)) return entries.map((entry) => entry.name);
  const parent = await definedCommand(entries, name);
  const command = parent?.commands.find((each) => earlier.includes(each.name())) ?? parent;
  if (!command) return [];
  const previous = command.options.find(({ long }) => long === earlier.at(-1));
  if (previous?.long === "--stream" || previous?.long === "--from-host") return storedNames(previous.long, earlier);
  if (previous?.required) return previous.argChoices ?? [];
  if (current.startsWith("-"))
    return command
      .createHelp()
      .visibleOptions(command)
      .flatMap(({ long }) => long ?? []);
  return [...command.commands.map((each) => each.name()), ...(command.registeredArguments[0]?.argChoices ?? [])];
}

/** Undoes what a shell leaves as typed: quotes, `~`, `--stream=name`, and bash's splitting at `=` and `:`. */
function argumentsOf(words: readonly string[]): string[] {
  return words
    .join("\0")
    .replace(/\0([:=]+)(?:\0(?!-|$))?/g, "$1")
    .split("\0")
    .flatMap((word) => /^(--[\w-]+)=(.*)/s.exec(word)?.slice(1) ?? word)
    .map((word) => word.replace(/^~(?=\/)/, homedir).replace(/["']/g, ""));
}

/** `words` are the arguments so far, and the last is the one being typed. */
export async function candidatesFor(entries: readonly CommandEntry[], words: readonly string[]): Promise<string[]> {
  const earlier = argumentsOf(words);
  const current = earlier.pop() ?? "";
  const candidates = await allCandidates(entries, earlier, current);
  return candidates.filter((candidate) => candidate.startsWith(current) && !/\p{Cc}/u.test(candidate));
}
