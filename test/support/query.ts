/** Runs queries in process. Anything unread is a failure. */

import { chunkSource } from "../../core/base/fs/byte-source.ts";
import { LINE_COLUMNS } from "../../core/reading/query/fields/log-line.ts";
import { parseQuery } from "../../core/reading/query/language/parse.ts";
import { runQuery } from "../../core/reading/query/run-query.ts";
import { Compressor } from "../../core/storage/archive/compress.ts";
import { compressPiece, encodeLiveObject } from "../../core/storage/live-objects/write.ts";
import { sweep } from "../../core/upkeep/indexing/sweep.ts";
import { collect, putFile } from "./archives.ts";
import { scratchStore } from "./search.ts";

export function failOnUnread({ key, problem }) {
  throw new Error(`${key} ${problem}`);
}

/** The rows of a query, which is text or has been parsed. */
export async function rowsOf(store, asked, { filter = {}, ...options } = {}) {
  const query = typeof asked === "string" ? parseQuery(asked, { hasBaseline: !!options.baselineMs }) : asked;
  return {
    query,
    rows: (await collect(runQuery(store, filter, query, { onUnread: failOnUnread, ...options }))).flat(),
  };
}

/** The rows as `--json` would give them. */
export async function answerOf(store, asked, options) {
  const { query, rows } = await rowsOf(store, asked, options);
  return rows.map((row) =>
    Object.fromEntries((query.columns ?? LINE_COLUMNS).map((name) => [name, row.get(name) ?? null])),
  );
}

/** The rows, and the notes that came with them. */
export async function notedAnswerOf(store, asked, options) {
  const notes = [];
  return { rows: await answerOf(store, asked, { ...options, onApproximate: (note) => notes.push(note) }), notes };
}

export const textsOf = async (store, asked, options) => (await answerOf(store, asked, options)).map((row) => row._line);

/** Stores live lines of the stream `app`, as sent two hours after `fromMs`. */
export async function putLiveLines(store, host, text, fromMs) {
  const sentMs = fromMs + 7_200_000;
  const origin = { generation: "0123456789abcdef", fromLine: 0, stream: "app", source: "/live.log", timeZone: "UTC" };
  const times = { fromMs, writtenMs: sentMs, sentMs };
  const piece = await compressPiece(new Compressor(1), { ...origin, ...times }, chunkSource([Buffer.from(text)]));
  const { key, body } = encodeLiveObject({ host, sentMs, pieces: [piece], abandoned: [] });
  await store.put(key, body);
}

/** An indexed store with one log of these lines. */
export async function storeWith(lines, options) {
  const { store } = scratchStore();
  await putFile(store, `${lines.join("\n")}\n`, { lastWrite: "2026-03-03T00:00:00.000Z", ...options });
  await sweep(store);
  return store;
}
