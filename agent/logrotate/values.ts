/** The kinds of value that directives take. Each throws a CordwoodError in logrotate's words. */

import { CordwoodError } from "../../core/base/errors.ts";
import type { Account, Ownership } from "../system/accounts.ts";
import { groupId, userId } from "../system/accounts.ts";

/** Splits at white space, with the quotes and backslashes of logrotate's option parser. */
export function splitWords(text: string): string[] {
  const words: string[] = [];
  let word = "";
  let quote: string | undefined;
  for (let at = 0; at <= text.length; at++) {
    const character = text[at];
    if (character === undefined || (!quote && /[ \t\n\v\f]/.test(character))) {
      if (word) words.push(word);
      word = "";
    } else if (character === "\\" && at + 1 < text.length) {
      at++;
      word += quote && text[at] !== quote ? `\\${text[at]}` : text[at];
    } else if (quote ? character === quote : character === '"' || character === "'") {
      quote = quote ? undefined : character;
    } else {
      word += character;
    }
  }
  return words;
}

/** As C's strtol with base 0: a leading 0 is octal and 0x is hexadecimal. */
function integer(text: string): number | undefined {
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  return (sign === "-" ? -1 : 1) * Number(/^0\d/.test(digits) ? `0o${digits}` : digits) + 0;
}

export function count(text: string, what: string, least = 0, most = 2 ** 31 - 1): number {
  const value = integer(text);
  if (value !== undefined && value >= least && value <= most) return value;
  const range = most === 2 ** 31 - 1 ? `of ${least} or more` : `from ${least} to ${most}`;
  throw new CordwoodError(`bad ${what} '${text}'`, { advice: `Give one whole number ${range}.` });
}

const SIZE_UNITS: Readonly<Record<string, number>> = { k: 2 ** 10, K: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };

export function size(text: string): number {
  const advice = "Write a whole number with k, M or G straight after it, such as 100M.";
  const unit = /\d$/.test(text) ? undefined : text.slice(-1);
  const factor = unit === undefined ? 1 : SIZE_UNITS[unit];
  if (factor === undefined) throw new CordwoodError(`unknown unit '${unit}'`, { advice });
  const digits = unit === undefined ? text : text.slice(0, -1);
  const value = integer(digits);
  if (value === undefined || value < 0) throw new CordwoodError(`bad size '${digits}'`, { advice });
  return value * factor;
}

export function oneWord(text: string, what: string): string {
  if (!/\s/.test(text)) return text;
  throw new CordwoodError(`bad ${what} ${text}`, { advice: "It cannot hold white space." });
}

function known(kind: "user" | "group", name: string): number {
  const id = kind === "user" ? userId(name) : groupId(name);
  if (id !== undefined) return id;
  throw new CordwoodError(`unknown ${kind} '${name}'`, { advice: `Create the ${kind}, or give a number as :1234.` });
}

/** `[MODE] [OWNER [GROUP]]`. With two words, the first is the owner, unless it can only be a mode. */
export function ownership(text: string, directive: string): Ownership {
  const words = splitWords(text);
  const [first = ""] = words;
  const mayBeMode = /^[0-7]+$/.test(first);
  const hasMode = mayBeMode && (words.length !== 2 || /^0./.test(first) || userId(first) === undefined);
  const [owner, group, extra] = words.slice(hasMode ? 1 : 0);
  if (extra !== undefined) {
    throw new CordwoodError(`extra arguments for ${directive}`, {
      advice: "Give an octal mode, an owner and a group.",
    });
  }
  return {
    ...(hasMode && { mode: Number.parseInt(first, 8) & 0o7777 }),
    ...(group !== undefined && { gid: known("group", group) }),
    ...(owner !== undefined && { uid: known("user", owner) }),
  };
}

export function account(text: string): Account {
  const [user, group, extra] = splitWords(text);
  const advice = "Write it as: su USER GROUP";
  if (extra !== undefined) throw new CordwoodError("extra arguments for su", { advice });
  if (user === undefined) throw new CordwoodError("no user for su", { advice });
  // When both names are unknown, logrotate reports the group.
  const gid = group === undefined ? undefined : known("group", group);
  const uid = known("user", user);
  if (gid === undefined) throw new CordwoodError("no group for su", { advice });
  return { uid, gid };
}
