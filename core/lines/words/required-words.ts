/** The words that every matching line has, and how to look them up in an index or a roll-up. */
import pMap from "p-map";
import type { TermHash } from "./term-words.ts";

/** The most words of one list that are looked up. Each costs a request, and further words rule out little more. */
const MAX_WORDS = 8;
const ALTERNATIVES_AT_ONCE = 16;

/** A matching line has all the words of at least one of the lists. With no lists, no line matches. */
interface Alternatives {
  readonly anyOf: readonly RequiredWords[];
  readonly rarity: number;
}

/** A matching line has all of these. The rarest comes first. An empty list rules nothing out. */
export type RequiredWords = ReadonlyArray<TermHash | Alternatives>;

/** Numbers of groups or of archives. Undefined stands for all of them. */
export type PossiblePlaces = ReadonlySet<number> | undefined;

export function allWordsOf(lists: readonly RequiredWords[]): RequiredWords {
  return lists.flat().sort((a, b) => b.rarity - a.rarity);
}

export function anyWordsOf(lists: readonly RequiredWords[]): RequiredWords {
  if (lists.some(({ length }) => length === 0)) return [];
  if (lists.length === 1) return lists.flat();
  // The rarity is one less than that of the most common word among the alternatives, because they take more look-ups
  // than that word alone.
  const rarity = lists.reduce((least, [rarest]) => Math.min(least, rarest?.rarity ?? 0), Number.MAX_VALUE) - 1;
  return [{ anyOf: lists, rarity }];
}

/** The look-ups that it takes to rule out a place that has none of the words. */
function leastLookUps(word: RequiredWords[number] | undefined): number {
  return word && "anyOf" in word ? word.anyOf.reduce((sum, [rarest]) => sum + leastLookUps(rarest), 0) : 1;
}

export interface WordSource {
  /** The places that may have a word. Undefined if the source cannot tell. */
  placesWith(word: TermHash): Promise<PossiblePlaces>;
  /** Alternatives that take more look-ups than this are not worth looking up. */
  readonly maxLookUps: number;
  /** Once the rarest word leaves only this many places, no further word is looked up. */
  readonly fewPlaces: number;
}

async function placesWithOne(word: RequiredWords[number], source: WordSource): Promise<PossiblePlaces> {
  if (!("anyOf" in word)) return source.placesWith(word);
  if (leastLookUps(word) > source.maxLookUps) return undefined;
  const found = await pMap(word.anyOf, (words) => placesWithAll(words, source), { concurrency: ALTERNATIVES_AT_ONCE });
  return found.includes(undefined) ? undefined : new Set(found.flatMap((places) => [...(places ?? [])]));
}

export async function placesWithAll([rarest, ...others]: RequiredWords, source: WordSource): Promise<PossiblePlaces> {
  // The rarest word alone rules out most places, so the others are fetched only after it.
  const first = rarest && (await placesWithOne(rarest, source));
  if (first && first.size <= source.fewPlaces) return first;
  const later = await Promise.all(others.slice(0, MAX_WORDS - 1).map((word) => placesWithOne(word, source)));
  const [some, ...rest] = [first, ...later].filter((places) => places !== undefined);
  return some && new Set([...some].filter((place) => rest.every((places) => places.has(place))));
}
