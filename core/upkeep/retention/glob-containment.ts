/** Decides whether one glob matches every name that another does, by running both over all names at once. */
import { globMatcher, globTokens } from "../../base/glob.ts";

/** Globs such as `*a??????????????` need exponentially many states. Past this many, the answer is "not contained". */
const MAX_STATES = 5000;

/** A `*`, or the test for exactly one character. */
type Step = "*" | ((character: string) => boolean);

function stepsOf(glob: string): Step[] {
  return globTokens(glob).flatMap((token): Step[] => {
    if (token === "*") return ["*"];
    // An empty bracket pair is not a class, and stands for its own characters.
    return /^\[[!^]?\]$/.test(token) && globMatcher(token)(token)
      ? [...token].map((literal) => (character) => character === literal)
      : [globMatcher(token)];
  });
}

/** One character from each set of characters that the globs can tell apart. */
function sampleCharacters(globs: string): string[] {
  const ascii = Array.from({ length: 129 }, (_, code) => code);
  const named = [..."\u00a0", ...globs].map((character) => character.codePointAt(0) ?? 0);
  const codes = new Set([...ascii, ...named.flatMap((code) => [code - 1, code, code + 1])]);
  return [...codes].filter((code) => code >= 0 && code <= 0x10ffff).map((code) => String.fromCodePoint(code));
}

/** Adds the positions after each `*`, which may match nothing. */
function skipStars(steps: readonly Step[], positions: readonly number[]): number[] {
  const reached = new Set(positions);
  for (const position of reached) if (steps[position] === "*") reached.add(position + 1);
  return [...reached].sort((a, b) => a - b);
}

function advance(steps: readonly Step[], positions: readonly number[], character: string): number[] {
  const next = positions.flatMap((position) => {
    const step = steps[position];
    if (step === "*") return [position];
    return step?.(character) ? [position + 1] : [];
  });
  return skipStars(steps, next);
}

/** True if `outer` matches every name that `inner` matches. */
export function globContains(outer: string, inner: string): boolean {
  const outerSteps = stepsOf(outer);
  const innerSteps = stepsOf(inner);
  const characters = sampleCharacters(outer + inner);
  const states = new Map([["start", { inOuter: skipStars(outerSteps, [0]), inInner: skipStars(innerSteps, [0]) }]]);
  for (const { inOuter, inInner } of states.values()) {
    const isCounterexample = inInner.includes(innerSteps.length) && !inOuter.includes(outerSteps.length);
    if (isCounterexample || states.size > MAX_STATES) return false;
    for (const character of characters) {
      const nextInInner = advance(innerSteps, inInner, character);
      if (nextInInner.length === 0) continue;
      const nextInOuter = advance(outerSteps, inOuter, character);
      states.set(`${nextInOuter} ${nextInInner}`, { inOuter: nextInOuter, inInner: nextInInner });
    }
  }
  return true;
}
