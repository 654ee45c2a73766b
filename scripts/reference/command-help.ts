/** Every command as the program itself defines it, for the reference, the man page and the completions. */
import { Command } from "commander";
import { COMMAND_GROUPS } from "../../cli/commands.ts";
import { addCommonOptions } from "../../cli/common-options.ts";

/** A flag or an argument. */
export interface Described {
  readonly term: string;
  readonly meaning: string;
}

interface Flag extends Described {
  readonly short: string | undefined;
  readonly long: string | undefined;
  readonly takesValue: boolean;
}

export interface CommandFacts {
  /** The command's full name, such as `hold add`. */
  readonly name: string;
  /** The heading that the overview lists the command under, and the command's line there. */
  readonly group: string;
  readonly summary: string;
  readonly usage: string;
  readonly description: string;
  readonly positionals: readonly Described[];
  /** The command's own flags, without those that all commands share. */
  readonly flags: readonly Flag[];
  readonly subcommands: readonly string[];
  /** What `--help` prints after the flags, such as examples. */
  readonly afterHelp: string;
}

export interface CommandHelp {
  readonly commands: readonly CommandFacts[];
  readonly commonFlags: readonly Flag[];
}

function flagsOf(command: Command): Flag[] {
  const help = command.createHelp();
  return help.visibleOptions(command).map((option) => ({
    term: option.flags,
    meaning: help.optionDescription(option),
    short: option.short,
    long: option.long,
    takesValue: option.required,
  }));
}

function afterHelpOf(command: Command): string {
  let text = "";
  command.configureOutput({ writeOut: (piece) => (text += piece) }).configureHelp({ formatHelp: () => "" });
  command.outputHelp();
  return text.trim();
}

function factsOf(command: Command, listing: Pick<CommandFacts, "group" | "summary">, above = ""): CommandFacts[] {
  const name = above + command.name();
  const help = command.createHelp();
  const own = {
    ...listing,
    name,
    usage: command.usage(),
    description: command.description(),
    positionals: help
      .visibleArguments(command)
      .map((each) => ({ term: each.name(), meaning: help.argumentDescription(each) })),
    flags: flagsOf(command).filter(({ term }) => term !== "-h, --help"),
    subcommands: command.commands.map((each) => each.name()),
    afterHelp: afterHelpOf(command),
  };
  return [own, ...command.commands.flatMap((each) => factsOf(each, listing, `${name} `))];
}

export async function commandHelp(): Promise<CommandHelp> {
  const commands: CommandFacts[] = [];
  for (const [group, entries] of Object.entries(COMMAND_GROUPS)) {
    for (const { name, summary, load } of entries) {
      const command = new Command(name).description(summary);
      (await load()).define(command);
      commands.push(...factsOf(command, { group, summary }));
    }
  }
  const bare = new Command();
  addCommonOptions(bare);
  return { commands, commonFlags: flagsOf(bare) };
}
