/** Parsers for the values of the reading commands' options. */
import { InvalidArgumentError } from "commander";
import { parseDuration } from "../../core/base/units.ts";

export function parseWholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text.trim())) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

export function lengthOfTime(text: string): number {
  const ms = parseDuration(text);
  if (!ms) throw new InvalidArgumentError("It must be a length of time, such as 5m, 1h or 7d.");
  return ms;
}
