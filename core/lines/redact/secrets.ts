/** Finds bearer tokens and AWS keys. */
import { textBefore } from "./context.ts";
import type { Finder } from "./spans.ts";

const raw = String.raw;
/** Wider than RFC 6750 allows: Laravel Sanctum writes `id|secret`, Salesforce `org!secret`, and others `id:secret`. */
const TOKEN = raw`(?:\d+\|)?[\w.~+/%$-]+(?:(?:[!:*]|\|(?=\w{12}))[\w.~+/%$-]+){0,8}=*`;
/** A value may open with a list's bracket, a wrapper such as `Some(`, and a quote with Python's `b` or `u`. */
const OPENING = raw`(?:(?:Some\(|Optional\[|\[\]string\{|\[(?![A-Za-z]{1,12}[\] ]))?(?:[bu]?["'])?)`;
const SEPARATORS = [
  // A URL, a header, JSON, or a dump of Ruby's or PHP's
  raw`["'\]]?[ \t]{0,8}(?:=>?|:)[ \t]{0,8}${OPENING}`,
  // An opening tag of XML
  raw`>(?<!<\/[\w:-]{1,60}>)[ \t]{0,8}(?:<!\[CDATA\[|["'])?`,
  // A pair, as in Python's lists of headers
  raw`["'](?<=[([]b?["'][\w-]{1,60}["']), ?b?["'](?=[^"']{1,4096}["'][)\]])`,
  // A command's option
  raw` (?<=--[\w-]{1,60} )(?!-)["']?`,
];
/** What stands between a name and its value. */
const IS = `(?:${SEPARATORS.join("|")})`;
const TOKEN_NAME = "(?:access|refresh|id|auth|api|private|bearer)[_-]?token|bearer";
const NAMED_TOKEN = new RegExp(
  `((?:${TOKEN_NAME})(?<!valid.token)${IS}(?:bearer )?|authorization${IS}token )(${TOKEN})`,
  "gi",
);
const AFTER_BEARER = new RegExp(raw`(bearer(?:[ \t]{1,64}|\+)(?:token(?:${IS}| ))?["']?)(${TOKEN})`, "gi");
const JWT = /()(eyJ(?<![\w-]eyJ)[\w-]{8,}\.[\w-]{2,}\.[\w.-]*)/g;
/** Words that stand where a token would, in a message about tokens or in a `WWW-Authenticate` header. */
const NOT_A_TOKEN =
  /^(?:null|nil|none|undefined|true|false|tokens?|auth|authentication|authorization|scheme|header|realm|error|scope|missing|invalid|expired|expires_in|required|found|provided)[.=]?$/i;

const AWS_KEY_ID = /()(A(?<![A-Z]A)(?:KIA|SIA|BIA|CCA)[A-Z\d]{16})(?![A-Z])/g;
const AWS_NAMED = new RegExp(
  `((?:secret[_ -]?(?:access[_ -]?)?key|(?:session|security)[_-]?token)${IS})(${TOKEN})`,
  "gi",
);
const AWS_SECRET = /()(?<![A-Za-z\d/+])([A-Za-z\d/+]{40})(?![A-Za-z\d/+])/g;
/**
 * In a random key of 40 characters, about 9 belong to runs that look like words. In a path or a class name, over 30 do.
 */
const MAX_WORD_CHARACTERS = 26;

type Judge = (value: string, text: string, start: number) => boolean;

/** The expression's first group is the value's name, which stays. The second is the value. */
function labelling(label: string, expression: RegExp, isSecret: Judge = (value) => !NOT_A_TOKEN.test(value)): Finder {
  return function* (text) {
    for (const { 1: name = "", 2: value = "", index } of text.matchAll(expression)) {
      const start = index + name.length;
      if (isSecret(value, text, start)) yield { start, end: start + value.length, label };
    }
  };
}

/** Outside an `Authorization` header, a plain word that another word follows is prose: "the bearer of bad news". */
const isTokenAfterBearer: Judge = (value, text, start) => {
  if (NOT_A_TOKEN.test(value)) return false;
  const isProse = /^[A-Za-z][a-z]{0,13} [a-z]+(?![\w=])/.test(text.slice(start, start + 32));
  return !isProse || /authorization\W+bearer\W+$/i.test(textBefore(text, start));
};

/** A commit's hash, a path and a class name can have 40 such characters too, but are made of words or lack a case. */
function looksRandom(value: string): boolean {
  const count = (expression: RegExp): number => value.match(expression)?.length ?? 0;
  if (count(/[A-Z]/g) < 5 || count(/[a-z]/g) < 5) return false;
  const parts = value.match(/[\dA-F]{8,}|[\da-f]{8,}|\d{4,}|[A-Z]{3,}(?=[A-Z][a-z]{3}|\/|$)|[A-Z]?[a-z]+\/?/g) ?? [];
  const words = parts.filter((part) => part.length > 2 && /[aeiouy\d]|^[A-Z]+$/.test(part.replace(/^[AEIOU]/, "a")));
  return words.join("").length <= MAX_WORD_CHARACTERS;
}

export const BEARER_TOKEN_FINDERS: readonly Finder[] = [
  labelling("[token]", NAMED_TOKEN),
  labelling("[token]", AFTER_BEARER, isTokenAfterBearer),
  labelling("[token]", JWT),
];

export const AWS_KEY_FINDERS: readonly Finder[] = [
  labelling("[aws-key]", AWS_KEY_ID),
  labelling("[aws-key]", AWS_NAMED),
  labelling("[aws-key]", AWS_SECRET, looksRandom),
];
