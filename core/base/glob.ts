export const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alpha: "A-Za-z",
  digit: "0-9",
  alnum: "A-Za-z0-9",
  upper: "A-Z",
  lower: "a-z",
  xdigit: "0-9A-Fa-f",
  space: "\\s",
  blank: " \\t",
  punct: "!-\\/:-@\\[-`\\{-~",
};

const TOKEN = /\\(.)|\[([!^]?)(\]?(?:\[:[a-z]+:\]|\\.|[^\]])*)\]|./gsu;

const literal = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;

function bracket(body: string): string {
  return body.replace(/\[:([a-z]+):\]|\\?(.)(?:-\\?(.))?/gsu, (_, name?: string, low = "", high?: string) => {
    if (name) return POSIX_CLASSES[name] ?? "";
    if (high === undefined) return literal(low);
    return low <= high ? `${literal(low)}-${literal(high)}` : "";
  });
}

/** Splits a glob into its stars, classes, escapes and single characters. */
export function globTokens(pattern: string): string[] {
  return pattern.match(TOKEN) ?? [];
}

export function hasWildcard(pattern: string): boolean {
  return /[*?[\\]/.test(pattern);
}

/** The source of a regular expression for each piece of a glob between its stars. */
function runsBetweenStars(pattern: string): string[] {
  const runs = [""];
  for (const [token, escaped, negation, body] of pattern.matchAll(TOKEN)) {
    if (token === "*") runs.push("");
    else if (token === "?") runs[runs.length - 1] += ".";
    else if (body) runs[runs.length - 1] += `[${negation ? "^" : ""}${bracket(body)}]`;
    else runs[runs.length - 1] += [...(escaped ?? token)].map(literal).join("");
  }
  return runs;
}

/**
 * Matches whole names as the C library's fnmatch does: `*`, `?`, `[a-z]`, `[!a]` and backslash escapes.
 * logrotate's configs depend on exactly these rules; the glob libraries add braces, groups and negation.
 */
export function globMatcher(pattern: string): (name: string) => boolean {
  if (!hasWildcard(pattern)) return (name) => name === pattern;
  const runs = runsBetweenStars(pattern);
  // Each piece between stars takes its first match and never backtracks, so no name can make matching slow.
  const middle = runs.slice(1, -1).map((run, index) => `(?=(.*?${run}))\\${index + 1}`);
  const expression = new RegExp(`^${runs[0]}${middle.join("")}${runs.length > 1 ? `.*${runs.at(-1)}` : ""}$`, "su");
  return (name) => expression.test(name);
}

/** What each `*` of a glob matched, each taking as little as it can. Undefined if the name does not match. */
function starTexts(pattern: string, name: string): string[] | undefined {
  const runs = runsBetweenStars(pattern);
  const middle = runs.slice(1, -1).map((run, index) => `(?=((.*?)${run}))\\${2 * index + 1}`);
  const last = runs.length > 1 ? `((.*)${runs.at(-1)})` : "";
  const groups = new RegExp(`^${runs[0]}${middle.join("")}${last}$`, "su").exec(name)?.slice(1);
  return groups?.filter((_, at) => at % 2 === 1);
}

/** What each `*` and `**` matched in a path that `pathMatcher` accepts. Undefined for any other path. */
export function pathWildcards(pattern: string, path: string): string[] | undefined {
  const textsOf = ([step, ...steps]: string[], names: string[]): string[] | undefined => {
    if (step === undefined) return names.length === 0 ? [] : undefined;
    if (step !== "**") {
      const own = names[0] === undefined ? undefined : starTexts(step, names[0]);
      const rest = own && textsOf(steps, names.slice(1));
      return own && rest && [...own, ...rest];
    }
    for (let count = 0; count <= names.length; count++) {
      const rest = textsOf(steps, names.slice(count));
      if (rest) return [names.slice(0, count).join("/"), ...rest];
    }
    return undefined;
  };
  return textsOf(pattern.split(/\/+/), path.split(/\/+/));
}

/** Matches paths: a wildcard stays within one folder, and a `**` segment spans any number of them. */
export function pathMatcher(pattern: string): (path: string) => boolean {
  const steps = pattern.split(/\/+/).map((segment) => (segment === "**" ? undefined : globMatcher(segment)));
  const matches = (names: string[], step: number): boolean => {
    if (step === steps.length) return names.length === 0;
    const [name, ...rest] = names;
    const accepts = steps[step];
    if (!accepts) return matches(names, step + 1) || (name !== undefined && matches(rest, step));
    return name !== undefined && accepts(name) && matches(rest, step + 1);
  };
  return (path) => matches(path.split(/\/+/), 0);
}
