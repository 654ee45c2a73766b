import { CordwoodError, withErrorContext } from "../../../base/errors.ts";
import { readSmallFile } from "../../../base/fs/small-file.ts";
import { decodeSavedText } from "../../../base/text.ts";
import type { SecretSource } from "../../../settings/alerts.ts";

const MAX_SECRET_BYTES = 65_536;

/** What the sender needs in order to find a target's secrets. */
export interface SecretLookup {
  /** The region of a secret that is named without its ARN. Default: the SDK's variables and files. */
  readonly region?: string | undefined;
  /** Resolves a relative path from the settings. */
  readonly pathOf?: (path: string) => string;
}

async function lookUp(source: SecretSource, { region, pathOf }: SecretLookup): Promise<[string, string | undefined]> {
  const { secret, env, file } = source;
  if (env !== undefined) return [`the variable ${env}`, process.env[env]];
  if (file !== undefined) {
    const path = pathOf?.(file) ?? file;
    return [
      path,
      decodeSavedText(withErrorContext(`cannot read ${path}`, () => readSmallFile(path, MAX_SECRET_BYTES))),
    ];
  }
  if (secret === undefined) return ["the setting", source.value];
  return [
    `the secret ${secret}`,
    await (await import("../../../base/aws/secrets-manager.ts")).secretValue(secret, region),
  ];
}

/**
 * Reads a secret, or returns "" if there is no source. It is read for each message, so a changed secret takes effect at
 * once.
 */
export async function readSecret(source: SecretSource | undefined, secretLookup: SecretLookup): Promise<string> {
  if (!source) return "";
  const [place, found = ""] = await lookUp(source, secretLookup);
  const value = found.trim();
  if (value === "") throw new CordwoodError(`${place} is empty or not set`);
  if (/^\{|\n/.test(value)) throw new CordwoodError(`${place} must hold the bare value, on one line and not as JSON`);
  return value;
}

/** Reads a certificate or a key in PEM format. Undefined if there is no source. */
export async function readPem(
  source: SecretSource | undefined,
  secretLookup: SecretLookup,
): Promise<string | undefined> {
  if (!source) return undefined;
  const [place, found = ""] = await lookUp(source, secretLookup);
  if (found.trim() === "") throw new CordwoodError(`${place} is empty or not set`);
  if (!/^-----BEGIN /m.test(found)) throw new CordwoodError(`${place} is not in PEM format`);
  return found;
}
