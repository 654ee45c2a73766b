/** Finds the words that every match of a filter must contain. Only those words can be looked up in the index. */
import { allWordsOf, anyWordsOf, type RequiredWords } from "../../../lines/words/required-words.ts";
import { termHashes } from "../../../lines/words/term-words.ts";
import { leavesOf, type QueryCondition, type ValueTest } from "../language/syntax.ts";
import { parseNetwork } from "./address.ts";

/** For entries, this many lines' words are looked up. Each line's words take a look-up of their own in every index. */
const MAX_LINES_LOOKED_UP = 3;

/**
 * Text that a matching line has, as written or with its escapes decoded. At an open end, the text may be part of a
 * longer word.
 */
interface RequiredText {
  /** The bytes of UTF-8, as Latin-1 text. */
  readonly bytes: string;
  readonly isOpenAtStart: boolean;
  readonly isOpenAtEnd: boolean;
}

/** A log may spell 1000 as `1e3`, so nothing that could be part of a number is sure to be in the line. */
const MAYBE_NUMBER = /^(?:[-+\d.e]*|-?infinity)$/i;
/**
 * A field's value with these characters may be spelt in another way in the line, even after `secondReading`. The same
 * goes for the JSON of an array or an object.
 */
const MAYBE_ESCAPED = /[\\%#\p{Cc}\p{Cs}]|^\[.*\]$|^\{.*\}$/su;

function requiredText(text: string, isOpenAtStart: boolean, isOpenAtEnd: boolean): RequiredText {
  // The replacement character stands for bytes that are not UTF-8, and the index does not list those.
  return { bytes: Buffer.from(text.replaceAll("\ufffd", " ")).toString("latin1"), isOpenAtStart, isOpenAtEnd };
}

function textsOfValue(test: ValueTest): RequiredText[] {
  // A range in quotes is text, but the addresses in it are read too, for the note that says so.
  const network = test.kind === "equals" && test.strictness === "text" ? parseNetwork(test.text) : undefined;
  const range = test.kind === "network" ? test : network;
  if (range) {
    const text = range.address
      .split(".")
      .slice(0, range.bits >> 3)
      .join(".");
    return range.address.includes(":") ? [] : [requiredText(text, false, false)];
  }
  const pieces = test.kind === "equals" ? [test.text] : test.kind === "wildcard" ? test.pieces : [];
  const isNumeric = (text: string): boolean => MAYBE_NUMBER.test(text) && !/\d\.\d+\.\d/.test(text);
  return pieces.flatMap((text, at) =>
    isNumeric(text) || MAYBE_ESCAPED.test(text) ? [] : requiredText(text, at > 0, at < pieces.length - 1),
  );
}

/** A matching line has all the texts of one of these lists. `leaf` is a condition with no AND, OR or NOT. */
export function requiredTexts(leaf: QueryCondition): RequiredText[][] {
  if (leaf.kind === "term") return [[requiredText(leaf.text, leaf.isOpenAtStart, leaf.isOpenAtEnd)]];
  if (leaf.kind === "grep" && !leaf.isRegex)
    return [[{ bytes: leaf.bytes, isOpenAtStart: !leaf.isWholeWord, isOpenAtEnd: !leaf.isWholeWord }]];
  if (!("field" in leaf) || leaf.field.startsWith("_")) return [[]];
  const lists = leaf.kind === "field" ? [textsOfValue(leaf.test)] : (leaf.values?.map(textsOfMember) ?? [[]]);
  const opened = ({ bytes }: RequiredText): RequiredText => ({ bytes, isOpenAtStart: true, isOpenAtEnd: true });
  return leaf.mayCutWords ? lists.map((texts) => texts.map(opened)) : lists;
}

/** A value of `in()` compares as text, so only the text of a number can be spelt in another way. */
function textsOfMember(text: string): RequiredText[] {
  const mayDiffer = String(Number(text)) === text || MAYBE_ESCAPED.test(text);
  return mayDiffer ? [] : [requiredText(text, false, false)];
}

function wholeWordsOf({ bytes, isOpenAtStart, isOpenAtEnd }: RequiredText): string {
  const withWholeStart = isOpenAtStart ? bytes.replace(/^\w+/, "") : bytes;
  return isOpenAtEnd ? withWholeStart.replace(/(?<!\w)\w+$/, "") : withWholeStart;
}

function wordsOfLeaf(leaf: QueryCondition): RequiredWords {
  return anyWordsOf(requiredTexts(leaf).map((texts) => termHashes(texts.map(wholeWordsOf).join(" "))));
}

/** The words that every matching line has. */
export function requiredWords(condition: QueryCondition): RequiredWords {
  if (!("operands" in condition)) return wordsOfLeaf(condition);
  return (condition.kind === "and" ? allWordsOf : anyWordsOf)(condition.operands.map(requiredWords));
}

/** Lists of words, each of which some line of every matching entry has. The list with the rarest word comes first. */
export function requiredWordsOfEntry(condition: QueryCondition): RequiredWords[] {
  const lists = !("operands" in condition)
    ? [wordsOfLeaf(condition)]
    : condition.kind === "and"
      ? condition.operands.flatMap(requiredWordsOfEntry)
      : [anyWordsOf(condition.operands.map((operand) => requiredWordsOfEntry(operand)[0] ?? []))];
  return lists
    .filter(({ length }) => length > 0)
    .sort(([a], [b]) => (b?.rarity ?? 0) - (a?.rarity ?? 0))
    .slice(0, MAX_LINES_LOOKED_UP);
}

/** False if the filter looks only at a line's bytes as they are. */
export function usesSecondReading(condition: QueryCondition): boolean {
  return leavesOf(condition).some((leaf) => leaf.kind !== "grep" || leaf.inEitherReading);
}
