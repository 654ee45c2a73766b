/** A query may start with `-word`, which the parser of options would refuse or take for a run of short options. */
import type { Command } from "commander";

/** Hides an argument from the parser of options. No real argument can hold this character. */
const MASK = "\0";

/** True for `-H`, `-fH`, `-C3` and a mistyped option of one letter, and false for `-failed` and `-Cache`. */
const isShortOption = (arg: string): boolean => /^-(?:\w|[fH]+(?:[ABCn]\d*)?|[ABCn]\d+)$/.test(arg);

export function acceptLeadingDash(command: Command): void {
  const parseOptions = command.parseOptions.bind(command);
  const takesValue = (arg: string | undefined): boolean =>
    command.options.some(({ required, long, short }) => required && arg !== undefined && [long, short].includes(arg));
  command.parseOptions = (args) => {
    const isNegation = (arg: string, at: number): boolean =>
      /^-[^-]/.test(arg) && !isShortOption(arg) && !takesValue(args[at - 1]);
    const { operands, unknown } = parseOptions(args.map((arg, at) => (isNegation(arg, at) ? MASK + arg : arg)));
    const unmasked = (masked: readonly string[]): string[] => masked.map((arg) => arg.replace(MASK, ""));
    return { operands: unmasked(operands), unknown: unmasked(unknown) };
  };
}
