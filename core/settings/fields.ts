/** The building blocks of the settings schema. Each message completes "KEY ...". */
import * as z from "zod/mini";
import { closestSpelling } from "../base/text.ts";
import { knownTimeZone } from "../base/time-zone.ts";
import { parseDuration, parseSize } from "../base/units.ts";
import { layoutOfTimeFormat } from "../lines/timestamps/time-format.ts";

/** Normalises a key or keyword for comparison: `Keep-Tail` becomes `keep_tail`. */
export function normalized(word: string): string {
  return word.toLowerCase().replace(/[\s_-]+/g, "");
}

function suggestion(word: string, known: readonly string[]): string {
  const near = closestSpelling(word, known);
  return near ? `did you mean ${near}?` : `choose from ${known.join(", ")}`;
}

/** A value that `parse` understands. The value is never repeated in the message, as it may be a secret. */
export function parsed<T>(expected: string, parse: (text: string) => T | undefined): z.ZodMiniType<T> {
  return z.transform((input: unknown, context) => {
    const isScalar = ["string", "number", "boolean"].includes(typeof input);
    const value = isScalar ? parse(String(input).trim()) : undefined;
    if (value !== undefined) return value;
    const message = input === undefined ? `is missing; give ${expected}` : `must be ${expected}`;
    context.issues.push({ code: "custom", input, message });
    return z.NEVER;
  });
}

export const text: z.ZodMiniType<string> = parsed("text", (value) => value || undefined);
export const sizeBytes: z.ZodMiniType<number> = parsed("a size such as 50MB", parseSize);
export const durationMs: z.ZodMiniType<number> = parsed("a length of time such as 90s, 1h30m, 30d or 7y", (value) =>
  value === "0" ? 0 : parseDuration(value),
);
export const timeZone: z.ZodMiniType<string> = parsed("a time zone such as UTC or Europe/Berlin", knownTimeZone);
export const timeFormat: z.ZodMiniType<string> = parsed(
  "a strftime format with a day and a month, such as %d/%m/%Y %H:%M:%S (docs/reference/times.md lists the directives)",
  (value) => (layoutOfTimeFormat(value) === undefined ? undefined : value),
);
export const flag: z.ZodMiniType<boolean> = parsed("true or false", (value) =>
  /^(true|yes|on)$/i.test(value) ? true : /^(false|no|off)$/i.test(value) ? false : undefined,
);

export function wholeNumber(least: number, most: number): z.ZodMiniType<number> {
  return parsed(`a whole number from ${least} to ${most}`, (value) =>
    /^\d+$/.test(value) && Number(value) >= least && Number(value) <= most ? Number(value) : undefined,
  );
}

export function matching(expected: string, pattern: RegExp): z.ZodMiniType<string> {
  return parsed(expected, (value) => (pattern.test(value) ? value : undefined));
}

export function oneOf<const T extends string>(words: readonly T[]): z.ZodMiniType<T> {
  return parsed(`one of ${words.join(", ")}`, (value) => words.find((word) => normalized(word) === normalized(value)));
}

/** A list. A single item may be written without the list around it. */
export function listOf<T>(item: z.ZodMiniType<T>): z.ZodMiniType<T[]> {
  const asList = z.transform((input: unknown) => (Array.isArray(input) || input === undefined ? input : [input]));
  return z.pipe(asList, z.array(item, "is missing"));
}

/** A mapping whose keys the user chooses. */
export function mapOf<T>(value: z.ZodMiniType<T>): z.ZodMiniType<Record<string, T>> {
  return z.record(z.string(), value, 'must be "name: value" lines, with a space after each colon');
}

/** A mapping with known keys. A key with nothing after it counts as absent, unless it is among `keptWhenEmpty`. */
export function section<Shape extends z.core.$ZodLooseShape>(
  shape: Shape,
  keptWhenEmpty: ReadonlyArray<keyof Shape> = [],
): z.ZodMiniType<z.output<z.ZodMiniObject<Shape>>> {
  const known = Object.keys(shape);
  const withKnownKeys = z.transform((input: unknown, context): unknown => {
    const complain = (message: string, ...path: string[]): void =>
      void context.issues.push({ code: "custom", input, path, message });
    if (typeof input !== "object" || input === null || Array.isArray(input)) {
      complain(`must be "key: value" lines, with a space after each colon (keys: ${known.join(", ")})`);
      return z.NEVER;
    }
    const fields: Record<string, unknown> = {};
    for (const [written, value] of Object.entries(input)) {
      const key = known.find((candidate) => normalized(candidate) === normalized(written));
      if (key === undefined) complain(`is not a setting; ${suggestion(written, known)}`, written);
      else if (key in fields) complain("is given twice; remove one", written);
      else if (value !== null || keptWhenEmpty.includes(key)) fields[key] = value;
    }
    return fields;
  });
  const object: z.ZodMiniType<z.output<z.ZodMiniObject<Shape>>> = z.object(shape);
  return z.pipe(withKnownKeys, object);
}
