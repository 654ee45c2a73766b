/** One generated log, shipped in ticks and rotations: every reader and every kind of rule must see the same lines. */
import fs from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { alertingHost, CALM } from "../../support/alerts.ts";
import { generateEntries, generateFilter, linesOfEntries } from "../../support/generated-entries.ts";
import { seeded } from "../../support/random.ts";

const TICKS = 5;
const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, seed) => seed);
const printed = (rows, origin = "") => rows.map(({ text }) => `${origin}${text}\n`).join("");

/** A filter that some, but not all, of the entries and of the lines pass. */
function selectiveFilter(random, entries) {
  for (;;) {
    const [text, holds] = generateFilter(random);
    const isSelective = (rows) => rows.some(holds) && !rows.every(holds);
    if (isSelective(entries) && isSelective(linesOfEntries(entries))) return [text, holds];
  }
}

test.each(SEEDS)("search, query, tail, their followers and alert rules see the same lines: seed %i", async (seed) => {
  const random = seeded(seed);
  const ticks = Array.from({ length: TICKS }, (_, tick) =>
    generateEntries(random, "h1", Date.now() + tick * 1000, random.between(5, 15)),
  );
  const [entries, lines] = [ticks.flat(), linesOfEntries(ticks.flat())];
  const word = random.pick(random.pick(lines).words);
  const withWord = lines.filter(({ words }) => words.includes(word));
  const [filter, holds] = selectiveFilter(random, entries);
  const matches = lines.filter(holds);

  // Each pair of rules pins a count: the first fires only with all of the lines, and the second only with one too many.
  const rules = [0, 1].flatMap((extra) => [
    { name: `terms-${extra}`, terms: word, count: withWord.length + extra },
    { name: `filter-${extra}`, query: filter, count: matches.length + extra },
    { name: `table-${extra}`, query: `${filter} | stats count() as n | where n:>=${matches.length + extra}` },
  ]);
  const { box, hook } = await alertingHost({
    rules: `${CALM}, content: ${JSON.stringify(rules)}`,
    more: "live: 1s\nlogs: { match: app.log, stream: app }",
  });
  fs.writeFileSync(box.log, "");
  await box.run();
  const follow = (...args) => {
    const [{ child }, output] = [box.start([...args, "-f", "-n", "1000", "--poll", "200ms"]), { text: "" }];
    onTestFinished(() => child.kill());
    child.stdout.on("data", (chunk) => {
      output.text += chunk;
    });
    return output;
  };
  const followers = [follow("tail", word), follow("query", "-H", filter), follow("query", "--entries", filter)];
  for (const [tick, own] of ticks.entries()) {
    box.aheadMs += 2000;
    box.append(printed(own));
    const isRotated = tick === 2 || random.chance(0.2);
    expect(await box.run(...(isRotated ? ["--force"] : []))).toMatchObject({ status: 0, stderr: "" });
  }

  const outputOf = async (...args) => (await box.ok(...args)).stdout;
  expect(await outputOf("search", word)).toBe(printed(withWord));
  expect(await outputOf("query", word)).toBe(printed(withWord));
  expect(await outputOf("tail", "-n", "1000", word)).toBe(printed(withWord, "web1 app: "));
  expect(await outputOf("query", "--", filter)).toBe(printed(matches));
  expect(await outputOf("query", "--entries", "--", filter)).toBe(printed(entries.filter(holds)));
  const followed = [printed(withWord, "web1 app: "), printed(matches, "web1 app: "), printed(entries.filter(holds))];
  await vi.waitFor(() => expect(followers.map(({ text }) => text)).toEqual(followed), { timeout: 20_000 });
  const fired = hook.taken.flatMap(({ json }) => json.data.alerts.map(({ subject }) => subject));
  expect(fired.sort()).toEqual(["filter-0", "table-0", "terms-0"]);
});
