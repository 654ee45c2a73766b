/** Finds the words that vary among masked texts, such as user names. The result does not depend on the texts' order. */

import { groupBy } from "../../../base/group-by.ts";
import { PLACEHOLDER } from "../../../lines/fields/route-ids.ts";
import type { PatternTemplate } from "./pattern-template.ts";
import { holdsVariable, MIN_VARIANTS, nameCount, proseCount } from "./variables.ts";
import { hashedOn, wordsOf } from "./words.ts";

/** With this many different words, places hold variables even if their words always change together. */
const MANY_VARIANTS = 12;
/** Places also hold variables if the template has this many fixed words for each of them. */
const PROSE_PER_VARIABLE = 3;

/** The template of some templates that have one frame. */
function union(frame: PatternTemplate["frame"], templates: readonly PatternTemplate[]): PatternTemplate {
  const places = frame.slice(1).map((_, at) => {
    const words = new Set<string>();
    for (const template of templates) for (const word of template.places[at] ?? []) words.add(word);
    return [...words];
  });
  return { frame, places };
}

const isSeveral = ({ length }: readonly unknown[]): boolean => length > 1;
const fixedWord = (words: readonly string[] | undefined): string => (words?.length === 1 && words[0]) || PLACEHOLDER;

/** Splits texts at the place with the fewest words, until every place that still varies holds a variable. */
function splitFromAbove(texts: [PatternTemplate, ...PatternTemplate[]]): PatternTemplate[] {
  if (texts.length === 1) return texts;
  const whole = union(texts[0].frame, texts);
  const varying = whole.places.filter(isSeveral).sort((a, b) => a.length - b.length);
  const [fewest] = varying;
  if (!fewest) return [whole];
  const prose = proseCount(whole);
  const variesFreely = varying.length === 1 || texts.length > fewest.length || fewest.length >= MANY_VARIANTS;
  const hasManyWords =
    variesFreely && prose + 1 >= varying.length && varying.every((words) => nameCount(words) >= MIN_VARIANTS);
  const isOneMessage =
    (hasManyWords || prose >= PROSE_PER_VARIABLE * varying.length) &&
    varying.every((words) => holdsVariable(whole, whole.places.indexOf(words), new Set()));
  if (isOneMessage) return [whole];
  const at = whole.places.indexOf(fewest);
  return [...groupBy(texts, ({ places }) => places[at]?.[0]).values()].flatMap(splitFromAbove);
}

interface Summed {
  readonly template: PatternTemplate;
  /** The sum of `hashAt` over the template's places. */
  readonly sum: number;
}

const hashAt = ({ places }: PatternTemplate, at: number): number =>
  hashedOn(Math.imul(at + 1, 0x85ebca6b), fixedWord(places[at]));

/** Joins templates that differ in one place, which holds a variable, until no more can be joined. */
function joinFromBelow(
  given: readonly PatternTemplate[],
  knownValues: ReadonlySet<string>,
): readonly PatternTemplate[] {
  const withSum = (template: PatternTemplate): Summed => ({
    template,
    sum: template.places.reduce((sum, _, at) => sum + hashAt(template, at), 0),
  });
  if (given.length === 1) return given;
  const all = new Set(given.map(withSum));
  for (let at = 0; at < (given[0]?.places.length ?? 0); at++) {
    const otherWords = ({ template }: Summed): string => template.places.map(fixedWord).toSpliced(at, 1).join("\n");
    // The sum of the other words' hashes finds the few templates whose words are worth comparing.
    const likely = [...groupBy(all, ({ template, sum }) => (sum - hashAt(template, at)) >> 2).values()].filter(
      isSeveral,
    );
    for (const alike of [...groupBy(likely.flat(), otherWords).values()].filter(isSeveral)) {
      const whole = union(
        alike[0].template.frame,
        alike.map(({ template }) => template),
      );
      const isOpenAlready = alike.every(({ template }) => fixedWord(template.places[at]) === PLACEHOLDER);
      if (!isOpenAlready && !holdsVariable(whole, at, knownValues)) continue;
      for (const each of alike) all.delete(each);
      all.add(withSum(whole));
    }
  }
  const templates = [...all].map(({ template }) => template);
  return templates.length < given.length ? joinFromBelow(templates, knownValues) : templates;
}

/** The templates that have a variable. */
export function templatesOf(texts: readonly string[]): PatternTemplate[] {
  const single = texts.toSorted().map((text): PatternTemplate => {
    const { frame, words } = wordsOf(text);
    return { frame, places: words.map((word) => [word]) };
  });
  const byFrame = [...groupBy(single, ({ frame }) => frame.join("\n")).values()].map(splitFromAbove);
  const knownValues = new Set(
    byFrame.flat().flatMap(({ places }) => places.filter(({ length }) => length >= MIN_VARIANTS).flat()),
  );
  return byFrame
    .flatMap((templates) => joinFromBelow(templates, knownValues))
    .filter(({ places }) => places.some(isSeveral));
}
