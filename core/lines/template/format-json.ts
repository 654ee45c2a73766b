/** `$(format-json NAME key=VALUE --key GLOB --exclude GLOB --scope all)`. With no arguments it writes every value. */
import { globMatcher, hasWildcard } from "../../base/glob.ts";
import { type CallSite, checkResultLength, type Render, type TemplateValues } from "./scope.ts";
import { type Argument, TemplateError } from "./syntax.ts";

type Members = (values: TemplateValues) => [string, unknown][];

const OPTIONS = ["--key", "--pair", "--exclude", "--scope"];

function membersNamed(glob: string): Members {
  const matches = globMatcher(glob);
  return (values) =>
    (hasWildcard(glob) ? values.names().filter(matches) : [glob]).map((name) => [name, values.get(name)]);
}

/** A name is compiled as `${NAME}` is, so that a misspelt name is found. */
function membersOfName(argument: Argument, site: CallSite): Members {
  const name = literalOf(argument);
  const { at } = argument;
  if (!hasWildcard(name)) site.compile({ at, parts: [{ kind: "value", name, at }] });
  return membersNamed(name);
}

function memberOfPair(argument: Argument, site: CallSite): Members | undefined {
  const [first, ...rest] = argument.parts;
  const [, key, start] = (first?.kind === "text" && /^([^=]+)=(.*)$/s.exec(first.text)) || [];
  if (key === undefined) return undefined;
  const render = site.compile({ ...argument, parts: [{ kind: "text", text: start ?? "" }, ...rest] });
  const [only] = rest;
  // A lone `${NAME}` keeps its type, so a number stays a number.
  const name = start === "" && rest.length === 1 && only?.kind === "value" && !only.fallback ? only.name : undefined;
  return (values) => [[key, name === undefined ? render(values) : (values.get(name) ?? null)]];
}

function literalOf({ parts: [first, second], at }: Argument): string {
  if (first?.kind === "text" && !second) return first.text;
  throw new TemplateError("format-json takes names and key=value pairs", at, "Write host=$HOST, or just HOST.");
}

export function compileFormatJson(site: CallSite): Render {
  const selections: Members[] = [];
  const exclusions: ((name: string) => boolean)[] = [];
  for (const pending = [...site.args]; pending.length > 0; ) {
    const option = pending[0]?.word?.startsWith("--") ? pending.shift() : undefined;
    const argument = pending.shift();
    if (!argument || (option && !OPTIONS.includes(option.word ?? ""))) {
      throw new TemplateError(
        `format-json's options are ${OPTIONS.join(", ")}, each with a value`,
        option?.at ?? site.at,
      );
    }
    if (option?.word === "--exclude") exclusions.push(globMatcher(literalOf(argument)));
    else if (option?.word === "--scope") selections.push(membersNamed("*"));
    else selections.push(memberOfPair(argument, site) ?? membersOfName(argument, site));
  }
  if (selections.length === 0) selections.push(membersNamed("*"));
  return (values) => {
    const members = selections.flatMap((select) => select(values));
    checkResultLength(members.reduce((sum, [, value]) => sum + (typeof value === "string" ? value.length : 0), 0));
    return JSON.stringify(Object.fromEntries(members.filter(([key]) => !exclusions.some((matches) => matches(key)))));
  };
}
