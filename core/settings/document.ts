/** Reads the YAML of the settings, and checks it against the schema. load.ts finishes the check. */
import {
  type Document,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type Scalar,
  visit,
} from "yaml";
import * as z from "zod/mini";
import { CordwoodError, reason } from "../base/errors.ts";
import { readSmallFile } from "../base/fs/small-file.ts";
import { decodeSavedText } from "../base/text.ts";
import { bindTemplates } from "./bind-templates.ts";
import { normalized } from "./fields.ts";
import { type Settings, settingsSchema } from "./schema.ts";
import type { SettingProblem } from "./setting-problem.ts";
import { expandSetting } from "./variables.ts";

export const MAX_SETTINGS_BYTES = 250_000;
const MAX_PROBLEMS = 10;
const ADVICE = "Correct the file and run again; docs/reference/settings.md lists every setting.";

const YAML_HINTS: Readonly<Record<string, string>> = {
  TAB_AS_INDENT: "a tab indents this line; YAML needs spaces",
  DUPLICATE_KEY: "this key is given twice; remove one",
  MULTIPLE_DOCS: "a second document starts here; remove the --- line",
  UNEXPECTED_TOKEN: "not valid YAML; if a value goes on after a closing quote, put all of it in single quotes",
  BAD_ALIAS: "a value that starts with * must be in quotes",
};

/** Characters that editors and web pages put in, and that would silently become part of a name. */
const LOOKALIKES: ReadonlyArray<readonly [RegExp, string]> = [
  [/^[^#"'\n]*?(?:^|[\s[{,])[\u2018\u2019\u201c\u201d]/m, "a curly quote; use a straight one"],
  [/^[^#\n]*?[\udc80-\udcff]/mu, "bytes that are not UTF-8; save the file as UTF-8"],
  [/\0/, "a NUL byte; save the file as UTF-8 text"],
];

export const hasStrayControlCharacter = (query: string): boolean => /(?![\t\n\r])\p{Cc}/u.test(query);

/** Says how YAML has changed the text of a query, which would then silently mean something else. */
function slipInQuery({ tag, anchor, value }: Scalar): string | undefined {
  if (anchor || tag?.startsWith("!"))
    return "YAML drops a first word that starts with ! or &; put the query in single quotes";
  if (hasStrayControlCharacter(String(value)))
    return "YAML has turned a backslash in double quotes into a control character; put the query in single quotes";
  return undefined;
}

/** The offset in the settings file of the key at `path`, or of its nearest parent that the file has. */
function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const step of path) {
    let place: unknown;
    if (isSeq(node)) {
      node = node.items[Number(step)];
      place = node;
    } else if (isMap(node) && typeof step === "string") {
      const pair = node.items.findLast(
        ({ key }) => isScalar(key) && normalized(String(key.value)) === normalized(step),
      );
      place = pair?.key;
      node = pair?.value;
    }
    if (isNode(place)) offset = place.range?.[0] ?? offset;
  }
  return offset;
}

function keyName(path: readonly PropertyKey[]): string {
  // Without a space after the colon, YAML reads the whole line as a key. Leave out the value, which may be a secret.
  const steps = path.map((step) =>
    typeof step === "number" ? `[${step}]` : `.${String(step).replace(/:.*/s, ":...")}`,
  );
  return steps.join("").slice(1) || "the file";
}

/** Settings whose parsers have not been compiled yet. */
export interface SettingsDocument {
  readonly settings: Settings;
  /** The error for further problems, with the line of each. */
  errorFor(problems: readonly SettingProblem[]): CordwoodError;
}

/** Checks the text of a settings file. `file` names it in messages, which never quote a value. */
export function parseSettingsDocument(saved: string, file: string, env = process.env): SettingsDocument {
  const source = saved.replaceAll("\u00a0", " ").replace(/[\u200b\ufeff]/g, "");
  const lineCounter = new LineCounter();
  const refuse = (problems: ReadonlyArray<readonly [number, string]>): CordwoodError => {
    const lines = problems.map(([offset, what]) => `${file}:${lineCounter.linePos(offset).line}: ${what}`);
    return new CordwoodError(lines.slice(0, MAX_PROBLEMS).join("\n"), { advice: ADVICE });
  };
  // The failsafe schema keeps `host: 010` as written; each field reads its own numbers.
  const document = parseDocument(source, {
    lineCounter,
    prettyErrors: false,
    schema: "failsafe",
    customTags: ["null"],
  });
  for (const [pattern, what] of LOOKALIKES) {
    const found = pattern.exec(source);
    if (found) throw refuse([[found.index + found[0].length - 1, `this line has ${what}`]]);
  }
  const [error] = document.errors;
  if (error) {
    const what = YAML_HINTS[error.code] ?? `not valid YAML: ${error.message.replace(/[:"].*/s, "")}`;
    throw refuse([[error.pos[0], what]]);
  }
  visit(document, {
    Scalar(place, scalar, ancestors) {
      if (place === "key" || typeof scalar.value !== "string") return;
      const keys = ancestors.filter(isPair).map(({ key }) => normalized(String(key)));
      const slip = keys[0] === "queries" || keys.at(-1) === "query" ? slipInQuery(scalar) : undefined;
      if (slip) throw refuse([[scalar.range?.[0] ?? 0, slip]]);
      try {
        scalar.value = expandSetting(keys.join("."), scalar.value, env);
      } catch (cause) {
        throw refuse([[scalar.range?.[0] ?? 0, reason(cause)]]);
      }
    },
  });
  let data: unknown;
  try {
    data = document.toJS();
  } catch (cause) {
    if (!(cause instanceof ReferenceError)) throw cause;
    throw refuse([[Math.max(source.search(/(?<=^[^#\n]*[\s[,])\*/m), 0), `${YAML_HINTS.BAD_ALIAS}`]]);
  }
  const result = z.safeParse(settingsSchema, data ?? {});
  const problems = result.success ? bindTemplates(result.data, env) : result.error.issues;
  const errorFor = (found: readonly SettingProblem[]): CordwoodError =>
    refuse(found.map(({ path, message }) => [offsetOf(document, path), `${keyName(path)} ${message}`]));
  if (result.success && problems.length === 0) return { settings: result.data, errorFor };
  throw errorFor(problems);
}

export function readSettingsDocument(file: string): SettingsDocument {
  let bytes: Buffer;
  try {
    bytes = readSmallFile(file, MAX_SETTINGS_BYTES);
  } catch (cause) {
    throw new CordwoodError(`cannot read the settings file ${file}: ${reason(cause)}`, {
      advice: "Check the path given by --settings or CORDWOOD_SETTINGS, and the file's permissions.",
      cause,
    });
  }
  return parseSettingsDocument(decodeSavedText(bytes), file);
}
