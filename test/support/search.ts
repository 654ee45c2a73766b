/** Logs and terms for property tests, and the plainest statement of what search must give. */
import fs from "node:fs";
import fc from "fast-check";
import { fromBytes } from "../../core/base/text.ts";
import { grepFilter } from "../../core/reading/query/language/grep-filter.ts";
import { linesMatching } from "../../core/reading/query/language/syntax.ts";
import { withLimit } from "../../core/reading/query/pipes/limit.ts";
import { runQuery } from "../../core/reading/query/run-query.ts";
import { catArchives } from "../../core/reading/search/cat.ts";
import { DirectoryStore } from "../../core/storage/store/directory.ts";
import { sandbox } from "./sandbox.ts";

export const latin1 = (text) => Buffer.from(text).toString("latin1");
export const bytesOf = (text) => Buffer.from(text, "latin1");

/** A store in a sandbox's `archive/`. `reset` empties it between the runs of a property. */
export function scratchStore() {
  const box = sandbox();
  const open = () => new DirectoryStore(box.path("archive"));
  const reset = () => {
    fs.rmSync(box.path("archive"), { recursive: true, force: true });
    return open();
  };
  return { box, store: open(), reset };
}

const small = fc.constantFrom(0, 1, 10, 11, 101, 255, 1010);
const token = fc.oneof(
  fc.tuple(small, small, small, small).map((numbers) => numbers.join(".")),
  fc.uuid(),
  fc.constantFrom("/api/v2/users", "/var/log/a_b.log", "GET", "get", "Error", "ERROR", "a", "a_a", "aa", "1", "x-1.10"),
  fc.constantFrom("(a)", "--", "[1]", "$", "\\", "a.*", "é", "É", "café", "naïve", "日本語", "ã").map(latin1),
  fc.constantFrom("\xe9", "\xc9", "\xa0", "\xff", "\r", "\0", "\t"),
);
const glued = fc
  .tuple(token, fc.constantFrom(" ", " ", " ", "", ".", "=", "_", ",", "  "))
  .map((pair) => pair.join(""));

/** Latin-1 text, one character to a byte. */
export const anyLine = fc.array(glued, { maxLength: 12 }).map((tokens) => tokens.join(""));
export const anyLog = fc
  .tuple(fc.array(anyLine, { minLength: 1, maxLength: 80, size: "max" }), fc.constantFrom("\n", "\n", "end"))
  .map(([lines, end]) => lines.join("\n") + end);

/** Terms cut from a log at word edges or anywhere, and others that it may not have. */
export function termIn(log) {
  const slice = fc
    .tuple(fc.nat(log.length), fc.integer({ min: 1, max: 40 }))
    .map(([at, length]) => log.slice(at, at + length));
  const words = slice.map((text) => text.replace(/^\w+\W|\W\w+$/g, ""));
  const recased = words.map((text) => text.replace(/[a-z]/g, (letter) => letter.toUpperCase()));
  return fc.oneof(words, words, recased, slice, token).map((term) => term.split(/[\n\0]/)[0] || "absent");
}

export const linesOf = (log) => (log === "" ? [] : log.replace(/\n$/, "").split("\n"));

export function hasTerm(line, term, { ignoreCase, substring } = {}) {
  const fold = (text) => (ignoreCase ? text.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : text);
  const [text, wanted] = [fold(line), fold(term)];
  for (let at = text.indexOf(wanted); at >= 0; at = text.indexOf(wanted, at + 1)) {
    if (substring || !/\w/.test((text[at - 1] ?? "") + (text[at + wanted.length] ?? ""))) return true;
  }
  return false;
}

const strict = {
  onUnread: ({ key, problem }) => {
    throw new Error(`${key} ${problem}`);
  },
  onWarning: (message) => {
    // The tests search arbitrary bytes on purpose.
    if (!message.includes("is not UTF-8")) throw new Error(message);
  },
};

/** Batches of the lines that `search` finds. */
export function searchFor(store, filter, terms, { before, after, limit, ...options }) {
  const query = withLimit(linesMatching(grepFilter(terms, options)), limit);
  const context = before || after ? { before: before ?? 0, after: after ?? 0 } : undefined;
  return runQuery(store, filter, query, { order: "stored", context, ...options });
}

/** The lines that search finds, for Latin-1 terms. Anything unread is a failure. */
export async function found(store, terms, { filter = {}, ...options } = {}) {
  const texts = terms.map((term) => fromBytes(bytesOf(term)));
  const [all, archives] = [[], new Map()];
  const onArchive = (archive, isCandidate) => {
    archives.set(archive.key, archive);
    options.onArchive?.(archive, isCandidate);
  };
  for await (const lines of searchFor(store, filter, texts, { ...strict, ...options, onArchive })) all.push(lines);
  return all.flat().map(({ source, bytes, timeMs, isMatch, place }) => ({
    ...place,
    archive: archives.get(source.key),
    text: bytes,
    timeMs,
    isMatch,
  }));
}

export async function printed(store, filter = {}) {
  let text = "";
  for await (const bytes of catArchives(store, filter, strict)) text += bytes.toString("latin1");
  return text;
}
