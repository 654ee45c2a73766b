/** Turns redaction rules into finders: the built-in detectors, and the user's own patterns. */

import { createContext, Script } from "node:vm";
import { CordwoodError, errorCode } from "../../base/errors.ts";
import { lineEnd } from "../../base/lines.ts";
import { fromBytes, toBytes } from "../../base/text.ts";
import { addressFinder, addressHasher } from "./addresses.ts";
import { mailAddresses } from "./email.ts";
import { compilePattern, type OwnPattern } from "./pattern.ts";
import { MISSING_RULE, type RedactionKind, type RedactionRule } from "./rules.ts";
import { AWS_KEY_FINDERS, BEARER_TOKEN_FINDERS } from "./secrets.ts";
import type { Finder, SecretSpan } from "./spans.ts";
import { throughEscapes } from "./unescape.ts";

const PATTERN_TIMEOUT_MS = 10_000;

const KINDS: Readonly<Record<RedactionKind, (key: () => Buffer) => readonly Finder[]>> = {
  ip: () => [addressFinder(() => "[ip]")],
  ip_hash: (key) => [addressFinder(addressHasher(key()))],
  email: () => [mailAddresses],
  bearer_token: () => BEARER_TOKEN_FINDERS,
  aws_key: () => AWS_KEY_FINDERS,
};

/** A user's pattern sees one line at a time, as UTF-8 and without its line end. */
function* lineMatches(text: string, expression: RegExp, label: string): Generator<SecretSpan> {
  for (let at = 0; at < text.length; at = lineEnd(text, at) + 1) {
    const bytes = text.slice(at, lineEnd(text, at)).replace(/\r$/, "");
    const isAscii = !/[\x80-\xff]/.test(bytes);
    const line = isAscii ? bytes : fromBytes(Buffer.from(bytes, "latin1"));
    const sizeOf = (part: string): number => (isAscii ? part.length : toBytes(part).length);
    let seen = 0;
    let end = at;
    for (const { 0: value, index } of line.matchAll(expression)) {
      if (value === "") continue;
      const start = end + sizeOf(line.slice(seen, index));
      seen = index + value.length;
      end = start + sizeOf(value);
      yield { start, end, label };
    }
  }
}

/**
 * Whoever can write a line to the log could make a careless pattern run for years, so the pattern runs with a time
 * limit.
 */
function ownFinder({ pattern, replace = "[redacted]" }: OwnPattern): Finder {
  if (pattern === MISSING_RULE.pattern) {
    throw new CordwoodError("its redact setting has nothing after it", {
      advice: "List what to remove, as in `redact: [ip]`, or turn redaction off with `redact: []`.",
    });
  }
  const expression = compilePattern(pattern) as RegExp;
  const label = Buffer.from(replace).toString("latin1");
  const call = new Script("find()");
  const scope = createContext();
  return (text) => {
    scope.find = (): SecretSpan[] => [...lineMatches(text, expression, label)];
    try {
      return call.runInContext(scope, { timeout: PATTERN_TIMEOUT_MS });
    } catch (cause) {
      if (errorCode(cause) !== "ERR_SCRIPT_EXECUTION_TIMEOUT" && !(cause instanceof RangeError)) throw cause;
      throw new CordwoodError("a redact pattern backtracks too much on one of its lines", {
        advice: "Nothing of the file was archived. Give the pattern's repeats a bound, and nest none, as (a+)+ does.",
      });
    }
  };
}

/** `key` is asked for only by a rule that needs one. */
export function findersFor(rules: readonly RedactionRule[], key: () => Buffer): Finder[] {
  const builtIn = [...new Set(rules)].flatMap((rule) => (typeof rule === "string" ? KINDS[rule](key) : []));
  const own = rules.flatMap((rule) => (typeof rule === "string" ? [] : ownFinder(rule)));
  return builtIn.length > 0 ? [throughEscapes(builtIn), ...own] : own;
}
