// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are templates
import fc from "fast-check";
import { expect, test } from "vitest";
import { inJson } from "../../../../core/lines/template/escapes.ts";
import { TemplateError } from "../../../../core/lines/template/syntax.ts";
import { compileTemplate } from "../../../../core/lines/template/template.ts";

const DATA = new Map(Object.entries({ HOST: "web1", PATH: "/var/log/a b.log", N: 10, EMPTY: "", "a.b": 'say "é"' }));
const VALUES = { get: (name) => DATA.get(name), names: () => [...DATA.keys()] };

test.each([
  ["$HOST-${HOST}x $$HOST 5$ ${a.b}", 'web1-web1x $HOST 5$ say "é"'],
  ["${NONE:-a $HOST} ${EMPTY:-${NONE:-b}} ${N:-c}", "a web1 b 10"],
  ['$(echo  a \'b  c\' "d\\""$HOST)', 'a b  c d"web1'],
  ['$(if ("$N" > 9) big small) $(if ($N gt 9) big small) $(if $EMPTY yes)', "big small "],
  ["$(if (not ($HOST == db1 or $N != 10) and $PATH) yes no)", "yes"],
  ["$(length $HOST é😀)", "4 2"],
  ["$(substr $HOST 1 2) $(substr $HOST -1) $(substr $HOST 0 -1)", "eb 1 web"],
  ["$(uppercase $(basename $PATH)) $(lowercase A B) $(dirname $PATH)", "A B.LOG a b /var/log"],
  ["$(replace / '$$&' $PATH)", "$&var$&log$&a b.log"],
  ["$(sha256 --length 8 a bc)", "ba7816bf"],
  ["$(format-json HOST n=$N text=n$N --key a.*)", '{"HOST":"web1","n":10,"text":"n10","a.b":"say \\"é\\""}'],
  ["$(format-json --scope all --exclude [Pa]*)", '{"HOST":"web1","N":10,"EMPTY":""}'],
  ["$(short $PATH)", "web1:a b"],
])("%s gives %s", (source, expected) => {
  const functions = { short: "$HOST:$(stem $(basename $1))", stem: "$(replace .log '' $1)" };
  expect(compileTemplate(source, { functions }).render(VALUES)).toBe(expected);
});

test("each substitution is escaped once, and the template's own text never", () => {
  const body = compileTemplate('{"text":"$(echo ${a.b})","all":$(format-json a.b)}').render(VALUES, inJson());
  expect(JSON.parse(body)).toEqual({ text: 'say "é"', all: { "a.b": 'say "é"' } });
});

test.each([
  ["a ${HOST", 2, "not closed"],
  ["$(echo 'a)", 7, "not closed"],
  ["a $(exec ls)", 2, "no function exec"],
  ["$(constructor)", 0, "no function constructor"],
  ["$HSOT", 0, "no value HSOT"],
  ["$(substr a)", 0, "number of arguments"],
  ["$(substr a b)", 11, "whole number"],
  ["$(if (a = b) c)", 6, "not a condition"],
  ["x$(ping)", 1, "ping calls itself"],
  ["$(f0)", 0, "more than 10000 parts"],
  ["$(echo ".repeat(40), 224, "nests deeper"],
])("%s is refused at %i", (source, at, message) => {
  const tripling = Array.from({ length: 12 }, (_, n) => [`f${n}`, `$(f${n + 1})`.repeat(3)]);
  const functions = { ping: "$(pong)", pong: "$(ping)", ...Object.fromEntries(tripling), f12: "x" };
  expect(() => compileTemplate(source, { functions, knownNames: ["HOST"] })).toThrow(
    expect.objectContaining({ at, message: expect.stringContaining(message) }),
  );
});

test("a result that explodes is stopped", () => {
  const source = `${`$(replace a ${"a".repeat(100)} `.repeat(8)}a${")".repeat(8)}`;
  expect(() => compileTemplate(source).render(VALUES)).toThrow("longer than");
});

test("any text renders or is refused with a place inside it, and a value is never read as a template", () => {
  const calls = ["echo", "if", "substr", "replace", "length", "sha256", "format-json"].map((name) => `$(${name} `);
  const piece = fc.constantFrom(...calls, "${", "$N", ":-", " == ", " and ", "--key ", "a=", ..."$(){}))'\"\\  a1");
  let rendered = 0;
  const property = fc.property(fc.string({ unit: piece, maxLength: 12 }), (source) => {
    expect(compileTemplate("$(echo $V)").render({ get: () => source })).toBe(source);
    expect(compileTemplate(source.replaceAll("$", "$$$$")).render(VALUES)).toBe(source);
    try {
      expect(compileTemplate(source).render(VALUES)).toBeTypeOf("string");
      rendered++;
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      expect(error.at).toBeLessThan(source.length);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(rendered).toBeGreaterThan(500);
});
