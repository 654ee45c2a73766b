import { DAY_MS } from "../../base/units.ts";

/**
 * Live lines that are in no archive after this long are made into an archive by upkeep. The period is longer than a
 * monthly rotation.
 */
export const STALE_AFTER_MS: number = 45 * DAY_MS;
