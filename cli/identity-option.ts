import { type Command, Option } from "commander";
import type { AgeIdentity } from "../core/base/age/keys.ts";
import { UsageError, withErrorContext } from "../core/base/errors.ts";
import { readSmallFile } from "../core/base/fs/small-file.ts";
import { decodeSavedText } from "../core/base/text.ts";

const MAX_IDENTITY_BYTES = 1 << 20;

export function addIdentityOption(command: Command, purpose = "read encrypted archives"): Command {
  const option = new Option("--identity <file>", `${purpose} with the age private keys in this file; may be repeated`);
  // The variable is for a timer or a pod, whose command line is fixed. An empty one counts as unset.
  const addFile = (file: string, earlier: string[] = []): string[] =>
    file === "" && process.env.CORDWOOD_IDENTITY === "" ? earlier : [...earlier, file];
  return command.addOption(option.env("CORDWOOD_IDENTITY").argParser(addFile));
}

/** Reads the files that --identity names. Call it only once, because a file may be a pipe. */
export async function readIdentities(command: Command): Promise<AgeIdentity[]> {
  const files = command.opts<{ identity?: string[] }>().identity;
  if (!files) return [];
  if (files.some((file) => /AGE-SECRET-KEY-1/i.test(file))) {
    throw new UsageError("--identity takes the name of a file, and was given a private key", {
      advice: "Put the key in a file, and remove the command from your shell's history.",
    });
  }
  const { parseIdentities } = await import("../core/base/age/keys.ts");
  return files.flatMap((file) => {
    const read = (): string => decodeSavedText(readSmallFile(file, MAX_IDENTITY_BYTES));
    const text = withErrorContext(`cannot read the identity ${file}`, read, "Name the file that age-keygen wrote.");
    return parseIdentities(text, `the identity ${file}`);
  });
}
