/** The condition of `$(if ...)`: comparisons joined by `and`, `or` and `not`, or one value that is true unless empty. */
import { compareText } from "../../base/text.ts";
import type { CallSite, TemplateValues } from "./scope.ts";
import { type Argument, TemplateError } from "./syntax.ts";

type TemplateCondition = (values: TemplateValues) => boolean;

const isNumber = (text: string): boolean => /^[-+]?\d+(\.\d+)?$/.test(text);
const compareAny = (a: string, b: string): number => (isNumber(a) && isNumber(b) ? +a - +b : compareText(a, b));

/** A symbol such as `<` compares two numbers as numbers. Its form in letters, such as `lt`, always compares text. */
const COMPARISONS: ReadonlyArray<readonly [symbol: string, letters: string, holds: (order: number) => boolean]> = [
  ["==", "eq", (order) => order === 0],
  ["!=", "ne", (order) => order !== 0],
  ["<", "lt", (order) => order < 0],
  ["<=", "le", (order) => order <= 0],
  [">", "gt", (order) => order > 0],
  [">=", "ge", (order) => order >= 0],
];

function splitAt(args: readonly Argument[], operator: string): Argument[][] {
  const runs: Argument[][] = [[]];
  for (const argument of args) {
    if (argument.word === operator) runs.push([]);
    else runs.at(-1)?.push(argument);
  }
  return runs;
}

function compileTest(args: readonly Argument[], site: CallSite): TemplateCondition {
  const start = args.findIndex(({ word }) => word !== "not");
  if (start > 0) {
    const inner = compileTest(args.slice(start), site);
    return start % 2 === 0 ? inner : (values) => !inner(values);
  }
  const [left, operator, right, extra] = args;
  if (left?.group && !operator) return compileCondition(left.group, site);
  if (left && !operator) {
    const render = site.compile(left);
    return (values) => !["", "0", "false"].includes(render(values));
  }
  const comparison = COMPARISONS.find(([symbol, letters]) => operator?.word === symbol || operator?.word === letters);
  if (!left || !right || extra || !comparison) {
    const advice = 'Write it as ("$A" == "b"), with spaces around the operator.';
    throw new TemplateError("this is not a condition", left?.at ?? site.at, advice);
  }
  const [symbol, , holds] = comparison;
  const compare = operator?.word === symbol ? compareAny : compareText;
  const a = site.compile(left);
  const b = site.compile(right);
  return (values) => holds(compare(a(values), b(values)));
}

export function compileCondition(args: readonly Argument[], site: CallSite): TemplateCondition {
  const alternatives = splitAt(args, "or").map((run) => splitAt(run, "and").map((test) => compileTest(test, site)));
  return (values) => alternatives.some((tests) => tests.every((test) => test(values)));
}
