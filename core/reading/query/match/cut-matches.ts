import { LogLine } from "../fields/log-line.ts";
import type { ScanPlan } from "../scan/scan-plan.ts";
import { conditionMatcher, FieldReaders } from "./matcher.ts";
import { withTimeLimit } from "./time-limit.ts";

const NO_SOURCE = { key: "", host: "", stream: "" };

/**
 * `search` gives what grep gives, which for a line that a runtime has split is its pieces. This function picks the
 * joined line only where grep would miss it: where the joined line matches and none of its pieces does.
 */
export function joinsOnlyCutMatches(plan: ScanPlan): (joined: string, pieces: readonly string[]) => boolean {
  const matcher = conditionMatcher(plan.filter, new FieldReaders(), plan);
  const matches = (text: string): boolean => matcher(new LogLine(NO_SOURCE, text, 0, Number.NaN));
  return (joined, pieces) => {
    let isWanted = false;
    const judge = (): void => {
      isWanted = matches(joined) && !pieces.some(matches);
    };
    if (plan.hasPattern) withTimeLimit(judge);
    else judge();
    return isWanted;
  };
}
