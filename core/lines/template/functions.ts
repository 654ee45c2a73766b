/** The built-in functions. Adding a function is adding a row. None of them reads a file or runs code. */
import { posix } from "node:path";
import { sha256 } from "../../base/sha256.ts";
import { compileCondition } from "./condition.ts";
import { compileFormatJson } from "./format-json.ts";
import { type CallSite, checkResultLength, joinChecked, type Render } from "./scope.ts";
import { TemplateError } from "./syntax.ts";

interface TemplateFunction {
  /** How the arguments are written, for error messages. */
  readonly usage: string;
  readonly argumentCount: readonly [least: number, most: number];
  compile(site: CallSite): Render;
}

/** Defines a function that renders all its arguments, and computes its result from those texts. */
function ofTexts(usage: string, least: number, most: number, apply: (texts: string[]) => string): TemplateFunction {
  return {
    usage,
    argumentCount: [least, most],
    compile(site) {
      const args = site.args.map(site.compile);
      return (values) => apply(args.map((render) => render(values)));
    },
  };
}

function substring([text = "", offset = "", length]: string[]): string {
  const rest = [...text].slice(Number(offset));
  return (length === undefined ? rest : rest.slice(0, Number(length))).join("");
}

function replace([from = "", to = "", ...texts]: string[]): string {
  const text = joinChecked(texts, " ");
  const pieces = from === "" ? [text] : text.split(from);
  checkResultLength(text.length + pieces.length * to.length);
  return pieces.join(to);
}

function checkWholeNumbers(site: CallSite, positions: readonly number[]): void {
  for (const argument of positions.map((position) => site.args[position])) {
    if (argument?.word !== undefined && !/^-?\d+$/.test(argument.word)) {
      throw new TemplateError(`${site.name} needs a whole number here`, argument.at);
    }
  }
}

function compileSubstring(site: CallSite): Render {
  checkWholeNumbers(site, [1, 2]);
  const args = site.args.map(site.compile);
  return (values) => substring(args.map((render) => render(values)));
}

function compileSha256(site: CallSite): Render {
  const isCut = ["--length", "-l"].includes(site.args[0]?.word ?? "");
  if (isCut) checkWholeNumbers(site, [1]);
  const args = site.args.slice(isCut ? 1 : 0).map(site.compile);
  return (values) => {
    const texts = args.map((render) => render(values));
    const length = isCut ? Number(texts.shift()) : undefined;
    return sha256(joinChecked(texts, "")).slice(0, length);
  };
}

function compileIf(site: CallSite): Render {
  const holds = compileCondition(site.args.slice(0, 1), site);
  const [ifTrue, ifFalse] = site.args.slice(1).map(site.compile);
  return (values) => (holds(values) ? ifTrue : ifFalse)?.(values) ?? "";
}

export const FUNCTIONS: ReadonlyMap<string, TemplateFunction> = new Map([
  ["echo", ofTexts("TEXT...", 0, Infinity, (texts) => joinChecked(texts, " "))],
  ["if", { usage: "(CONDITION) THEN [ELSE]", argumentCount: [2, 3], compile: compileIf }],
  ["length", ofTexts("TEXT...", 1, Infinity, (texts) => texts.map((text) => [...text].length).join(" "))],
  ["substr", { usage: "TEXT OFFSET [LENGTH]", argumentCount: [2, 3], compile: compileSubstring }],
  ["lowercase", ofTexts("TEXT...", 1, Infinity, (texts) => joinChecked(texts, " ").toLowerCase())],
  ["uppercase", ofTexts("TEXT...", 1, Infinity, (texts) => joinChecked(texts, " ").toUpperCase())],
  ["replace", ofTexts("OLD NEW TEXT", 3, Infinity, replace)],
  ["basename", ofTexts("PATH", 1, 1, ([path = ""]) => posix.basename(path))],
  ["dirname", ofTexts("PATH", 1, 1, ([path = ""]) => posix.dirname(path))],
  ["sha256", { usage: "[--length N] TEXT...", argumentCount: [1, Infinity], compile: compileSha256 }],
  ["format-json", { usage: "[NAME | KEY=VALUE]...", argumentCount: [0, Infinity], compile: compileFormatJson }],
]);
