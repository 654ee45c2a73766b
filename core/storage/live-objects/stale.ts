import { DAY_MS } from "../../base/units.ts";

/** Live lines that are in no archive after this long are turned into one. It is longer than a monthly rotation. */
export const STALE_AFTER_MS: number = 45 * DAY_MS;
