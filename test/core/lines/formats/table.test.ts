/** What must hold for every row of the table of formats. Each row's own values are tested beside this file. */
import vm from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { numberOf } from "../../../../core/lines/fields/values.ts";
import { entriesOf } from "../../../../core/lines/formats/entries.ts";
import { fieldsOf, formatOf } from "../../../../core/lines/formats/fields-of.ts";
import { levelOf } from "../../../../core/lines/formats/level-of.ts";
import { hasPairsFirst } from "../../../../core/lines/formats/pairs-first.ts";
import { JSON_FORMATS } from "../../../../core/lines/formats/rows/json-schemas.ts";
import { ALL_TEXT_FORMATS } from "../../../../core/lines/formats/table.ts";
import { secondReading } from "../../../../core/lines/words/escapes.ts";
import { sized } from "../../../support/scale.ts";

const ROWS = [...ALL_TEXT_FORMATS, ...JSON_FORMATS];
const wordsOf = (text) => text.toLowerCase().match(/\w+/g) ?? [];

function readEverything(line) {
  const fields = fieldsOf(line);
  return [Object.fromEntries(fields.names().map((name) => [name, fields.get(name)])), levelOf(line), entriesOf(line)];
}

test("each row has its own name", () => {
  expect(new Set(ROWS.map(({ name }) => name)).size).toBe(ROWS.length);
});

test("no row that hides pairs has a line whose pairs are read first", () => {
  const samples = ALL_TEXT_FORMATS.flatMap(({ pairs, samples }) => (pairs === "win" ? [] : samples));
  expect(samples.filter(hasPairsFirst)).toEqual([]);
});

describe.each(ROWS)("the row $name", ({ name, samples }) => {
  test("recognises its samples, and reads them alike inside envelopes", () => {
    expect(samples.length).toBeGreaterThan(0);
    for (const sample of samples) {
      expect(formatOf(sample).split("/").at(-1), sample).toBe(name);
      const [own] = readEverything(sample);
      for (const wrapped of [
        `2026-03-01T10:00:00.000000001Z stdout F ${sample}`,
        JSON.stringify({ log: `${sample}\n`, stream: "stderr", time: "2026-03-01T10:00:00Z" }),
        JSON.stringify({ __CURSOR: "s=1", MESSAGE: sample }),
      ])
        expect(readEverything(wrapped)[0]).toMatchObject(own);
    }
  });

  test("gives only values that the index can find, also in a damaged line", () => {
    const added = fc.string({ unit: fc.constantFrom(..."\"'{}[]()=,:/. \t-a1"), maxLength: 3 });
    const damage = fc.tuple(fc.constantFrom(...samples), fc.nat(400), fc.nat(4), added);
    const property = fc.property(damage, ([sample, place, cut, text]) => {
      const at = place % (sample.length + 1);
      const line = sample.slice(0, at) + text + sample.slice(at + cut);
      const words = new Set([...wordsOf(line), ...wordsOf(secondReading(line))]);
      for (const [field, value] of Object.entries(readEverything(line)[0])) {
        if (value === undefined) throw new Error(`${field} is listed and has no value in ${line}`);
        const isIndexed = typeof value === "string" && Number.isNaN(numberOf(value)) && !/[\\%#\p{Cc}]/u.test(value);
        const missing = isIndexed ? wordsOf(value).filter((word) => !words.has(word)) : [];
        if (missing.length > 0) throw new Error(`${field} has the word ${missing[0]}, which is not in ${line}`);
      }
    });
    fc.assert(property, { seed: 1, numRuns: sized(150, 5000) });
  });

  // A quadratic reader needs minutes for such a line and a linear one milliseconds, so the limit is no test of speed.
  test("ends on lines of 1 MB that repeat a part of a sample", () => {
    const part = fc.tuple(fc.constantFrom(...samples), fc.nat(400), fc.integer({ min: 1, max: 12 }), fc.boolean());
    for (const [sample, place, length, hasEnd] of fc.sample(part, { seed: 1, numRuns: sized(2, 150) })) {
      const at = place % sample.length;
      const repeated = sample.slice(at, at + length);
      const line = sample.slice(0, at) + repeated.repeat(2 ** 20 / repeated.length) + (hasEnd ? sample.slice(at) : "");
      const read = () => ["ip", "status", "path", "message", "user", "none"].map((field) => fieldsOf(line).get(field));
      const run = () => vm.runInNewContext("read()", { read: () => [read(), entriesOf(line)] }, { timeout: 20_000 });
      expect(run, JSON.stringify({ sample, at, repeated, hasEnd })).not.toThrow();
    }
  }, 600_000);
});
