import { InvalidArgumentError } from "commander";
import { DAY_MS, parseDuration } from "../../core/base/units.ts";

/** Reads a flag's value. A bare number is seconds. */
export function durationMs(text: string): number {
  const ms = /^\d+$/.test(text) ? Number(text) * 1000 : (parseDuration(text) ?? 0);
  if (ms >= 10 && ms <= DAY_MS) return ms;
  throw new InvalidArgumentError("Give a length of time from 10ms to 1d, such as 30s.");
}
