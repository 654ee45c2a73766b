import { UsageError } from "../core/base/errors.ts";
import { knownTimeZone } from "../core/base/time-zone.ts";

/** The IANA name that a --timezone option gives. Throws UsageError. */
export function timeZoneOption(given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  const timeZone = knownTimeZone(given.trim());
  if (timeZone) return timeZone;
  throw new UsageError(`${given} is not a time zone`, { advice: "Use a name such as UTC or Europe/Berlin." });
}
