/** The file of variables that the systemd units read. Commands read it too, so that they behave the same by hand. */
import { unless } from "../../core/base/errors.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { decodeSavedText } from "../../core/base/text.ts";

export const ENVIRONMENT_FILE = "/etc/cordwood/environment";
const MAX_FILE_BYTES = 1_000_000;

export type MutableEnvironment = Record<string, string | undefined>;

export interface Assignment {
  readonly line: number;
  /** The text before the equals sign, or the whole line if there is none. */
  readonly name: string;
  /** The value as it is written. Undefined for a line without an equals sign. */
  readonly written: string | undefined;
  readonly value: string;
}

/** A comment, or a name with any quoted parts of its value and then the rest, where a backslash continues the line. */
const STATEMENT =
  /[#;].*|([^\s=][^=\r\n]*)(?:=((?:[ \t]*(?:'[^']*'?|"(?:[^"\\]|\\[\s\S])*"?))*)[ \t]*((?:[^\\\r\n]|\\[\s\S])*))?/g;
const QUOTED_PART = /[ \t]*(?:'([^']*)'?|"((?:[^"\\]|\\[\s\S])*)"?)/g;

/** Splits the text by the rules of EnvironmentFile= in systemd.exec(5). Nothing is expanded. */
export function parseAssignments(text: string): Assignment[] {
  let line = 1;
  let counted = 0;
  return [...text.matchAll(STATEMENT)].flatMap(({ 1: name, 2: quoted, 3: rest = "", index }) => {
    if (name === undefined) return [];
    line += text.slice(counted, index).split("\n").length - 1;
    counted = index;
    const unquoted = (quoted ?? "").replace(
      QUOTED_PART,
      (_, single?: string, double = "") => single ?? double.replace(/\\(?:(["\\`$])|\n)/g, "$1"),
    );
    const value = unquoted + rest.trimEnd().replace(/\\(?:(.)|[\r\n])/g, "$1");
    return { line, name: name.trim(), written: quoted === undefined ? undefined : quoted + rest, value };
  });
}

export const isVariableName = (name: string): boolean => /^[A-Za-z_]\w*$/.test(name);
export const withoutExport = (name: string): string => name.replace(/^export\s+/, "");

/** The variables of a file. Unlike systemd, this also accepts `export`, a byte-order mark and UTF-16. */
export function variablesIn(saved: Buffer): MutableEnvironment {
  const assignments = parseAssignments(decodeSavedText(saved)).filter(({ written }) => written !== undefined);
  const pairs = assignments.map(({ name, value }) => [withoutExport(name), value] as const);
  return Object.fromEntries(pairs.filter(([name]) => isVariableName(name)));
}

/** Variables that belong together. A key from the shell must not be paired with a session token from the file. */
const GROUPS = [
  /^AWS_(ACCESS_KEY_ID|SECRET_ACCESS_KEY|SESSION_TOKEN|PROFILE|ROLE_ARN|WEB_IDENTITY_TOKEN_FILE)$/,
  /^AWS_ENDPOINT_URL(_S3)?$/,
  /^https_proxy$/i,
  /^http_proxy$/i,
  /^no_proxy$/i,
];

/** The variables of the file that apply. A variable that is already set wins, for the whole of its group. */
export function missingVariables(fromFile: MutableEnvironment, env: MutableEnvironment): MutableEnvironment {
  const isSetElsewhere = (name: string): boolean => Boolean(env[name]) && env[name] !== fromFile[name];
  const overridden = GROUPS.filter((group) =>
    Object.keys(env).some((name) => group.test(name) && isSetElsewhere(name)),
  );
  const applies = (name: string): boolean => env[name] === undefined && !overridden.some((group) => group.test(name));
  return Object.fromEntries(Object.entries(fromFile).filter(([name]) => applies(name)));
}

export function environmentFilePath(): string {
  return process.env.CORDWOOD_ENVIRONMENT_FILE || ENVIRONMENT_FILE;
}

/** Undefined when there is no such file. */
export function readEnvironmentFile(path: string): Buffer | undefined {
  return unless(["ENOENT", "ENOTDIR"], () => readSmallFile(path, MAX_FILE_BYTES));
}
