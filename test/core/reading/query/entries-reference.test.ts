/** Generated logs with stack traces and stamps in microseconds, against a reference that wrote them. */
import { expect, test } from "vitest";
import { followQuery } from "../../../../core/reading/query/follow/follow-query.ts";
import { parseQuery } from "../../../../core/reading/query/language/parse.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { byStamp, generateEntries, generateFilter, linesOfEntries } from "../../../support/generated-entries.ts";
import { answerOf, failOnUnread, rowsOf, textsOf } from "../../../support/query.ts";
import { seeded } from "../../../support/random.ts";
import { scratchStore } from "../../../support/search.ts";

const textOf = ({ text }) => text;

/** The matches and their neighbours, each marked as grep marks it. */
function withNeighbours(rows, holds, { before, after }) {
  const isNear = (at) => rows.slice(Math.max(at - after, 0), at + before + 1).some(holds);
  return rows.flatMap((row, at) => (isNear(at) ? `${holds(row) ? ":" : "-"}${row.text}` : []));
}

async function compareEntries(store, logs, random) {
  const [text, holds] = generateFilter(random);
  const expected = logs.flat().filter(holds).sort(byStamp);
  const options = { wholeEntries: true, firstWindowBytes: 1500 };
  expect(await textsOf(store, text, options), text).toEqual(expected.map(textOf));
  const latest = followQuery(store, {}, parseQuery(text), { ...options, latestCount: 1000, onUnread: failOnUnread });
  expect((await collect(latest)).flat().map(textOf), text).toEqual(expected.map(textOf));
  const levels = await answerOf(store, `${text} | stats count() by _level`, options);
  expect(Object.fromEntries(levels.map((row) => [row._level, row.count])), text).toEqual(
    Object.fromEntries([...Map.groupBy(expected, ({ level }) => level)].map(([level, { length }]) => [level, length])),
  );
  return expected.length;
}

async function compareLines(store, logs, random) {
  const [text, holds] = generateFilter(random);
  const lines = linesOfEntries(logs.flat().toSorted(byStamp));
  const matches = lines.filter(holds);
  const first = [...Map.groupBy(matches, ({ id, host }) => `${id} ${host}`).values()].map(([line]) => line);
  expect(await textsOf(store, `${text} id:* | dedup id, _host`), text).toEqual(
    first.filter(({ id }) => id).map(textOf),
  );

  const ids = new Set(matches.flatMap(({ id }) => id ?? []));
  const inner = `in(${text} | fields id)`;
  expect(await textsOf(store, `id:${inner}`), text).toEqual(lines.filter(({ id }) => ids.has(id)).map(textOf));
  expect(await answerOf(store, `* | where id:* -id:${inner} | stats count()`), text).toEqual([
    { count: lines.filter(({ id }) => id && !ids.has(id)).length },
  ]);

  const context = { before: random.between(0, 3), after: random.between(0, 3) };
  const { rows } = await rowsOf(store, `_host:h1 ${text}`, { context, order: "stored" });
  expect(
    rows.map((line) => `${line.isMatch ? ":" : "-"}${line.text}`),
    text,
  ).toEqual(withNeighbours(linesOfEntries(logs[0]), holds, context));
}

test("entries, in(), dedup, context and the latest lines equal a reference, with the index and without", async () => {
  const { reset } = scratchStore();
  let matches = 0;
  for (let seed = 0; seed < Number(process.env.SEEDS ?? 4); seed++) {
    const [random, store] = [seeded(seed), reset()];
    const startMs = Date.parse("2026-03-01T10:00:00Z");
    const logs = ["h1", "h2", "h3"].map((host) => generateEntries(random, host, startMs, random.between(20, 60)));
    for (const entries of logs) {
      const shape = { blockBytes: random.between(200, 900), partBlocks: random.pick([4, 256]) };
      const provenance = { host: entries[0].host, lastWrite: "2026-03-01T12:00:00.000Z" };
      await putFile(store, `${entries.map(textOf).join("\n")}\n`, { ...shape, ...provenance });
    }
    for (let round = 0; round < 8; round++) {
      if (round === 2) await sweep(store);
      matches += await compareEntries(store, logs, random);
      await compareLines(store, logs, random);
    }
  }
  expect(matches).toBeGreaterThan(500);
});
