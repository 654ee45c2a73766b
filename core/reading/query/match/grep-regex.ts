/** `--regex`: what `LC_ALL=C grep -E` takes, and JavaScript's own additions such as `\d` and `(?=...)`. */
import { reason, UsageError } from "../../../base/errors.ts";
import { POSIX_CLASSES } from "../../../base/glob.ts";

const CLASSES = new Map(Object.entries({ ...POSIX_CLASSES, cntrl: "\\0-\\x1f\\x7f", graph: "!-~", print: " -~" }));
const REWRITES = new Map([
  ["\\<", "\\b(?=\\w)"],
  ["\\>", "\\b(?<=\\w)"],
  ["{,", "{0,"],
]);
const TOKEN = /\\x([89a-fA-F][\da-fA-F])|\\.|\{,(?=\d+\})|\[(\^?)(\]?(?:\[:[a-z]+:\]|\\.(?=[^\]]*\])|[^\]])*)\]/gs;
const PRIVATE_USE = 0xe000;

/** Maps non-ASCII bytes to private-use characters, which JavaScript never treats as letters or spaces. Offsets are kept. */
export function remapHighBytes(latin1: string): string {
  return latin1.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(PRIVATE_USE + byte.charCodeAt(0)));
}

const byteOf = (hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));

function bracket(body: string): string {
  return body.replace(/\[:([a-z]+):\]|\\x([89a-fA-F][\da-fA-F])|\\.|[\]\\]/gs, (token, name?: string, hex?: string) => {
    if (hex) return byteOf(hex);
    if (!name) return token.length === 1 ? `\\${token}` : token;
    const members = CLASSES.get(name);
    if (!members) throw new SyntaxError(`there is no class [:${name}:]`);
    return members;
  });
}

/** Compiles a pattern, given as Latin-1 text, for lines that have been through `remapHighBytes`. */
export function compileRegex(pattern: string, flags: string): RegExp {
  try {
    const source = pattern.replace(TOKEN, (token, hex?: string, negation?: string, body?: string) => {
      if (hex) return byteOf(hex);
      return body === undefined ? (REWRITES.get(token) ?? token) : `[${negation}${bracket(body)}]`;
    });
    return new RegExp(remapHighBytes(source), `s${flags}`);
  } catch (cause) {
    if (!(cause instanceof SyntaxError)) throw cause;
    const shown = Buffer.from(pattern, "latin1").toString();
    throw new UsageError(`${shown} is not a regular expression: ${reason(cause).replace(/^Invalid .*: /s, "")}`, {
      advice: "Correct it, or leave out --regex to search for the text as it is.",
    });
  }
}
