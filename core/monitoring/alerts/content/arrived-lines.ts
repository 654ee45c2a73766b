/** Finds the lines that a check must look at: the new ones, and those that earlier checks could not decrypt. */

import type { LogLine } from "../../../reading/query/fields/log-line.ts";
import { readArrivals } from "../../../reading/query/follow/arrivals.ts";
import { findArrivals, type NewLines } from "../../../reading/search/live/follow.ts";
import type { Reader } from "../../../reading/search/unread.ts";
import { isEncryptedKey } from "../../../storage/archive/keys.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import type { Store } from "../../../storage/store/store.ts";
import { mayHaveLinesSince } from "./late-archives.ts";
import type { ContentAlertRule } from "./rule.ts";
import type { RuleState } from "./state.ts";

export interface ArrivedLines {
  readonly files: readonly ArchivedFile[];
  readonly lines: AsyncIterable<LogLine[]>;
  /** What the rule has seen once it has read `lines`. */
  readonly seen: RuleState["seen"];
}

export const isEncryptedFile = (file: ArchivedFile): boolean =>
  file.some(({ key, manifest }) => manifest?.encrypted ?? isEncryptedKey(key));

export async function findArrivedLines(
  store: Store,
  rule: ContentAlertRule,
  state: RuleState,
  reader: Reader,
  allLateKeys: readonly string[],
): Promise<ArrivedLines> {
  const { sinceMs, undecrypted } = state;
  const selection = { ...rule.selection, sinceMs };
  const lateKeys = allLateKeys.filter((key) => mayHaveLinesSince(key, sinceMs));
  const arrivedAfter = ({ seen, checkedMs }: Pick<RuleState, "seen" | "checkedMs">): Promise<NewLines> =>
    findArrivals(store, selection, seen, reader.identities, undefined, { lastLookMs: checkedMs, lateKeys });
  const fresh = await arrivedAfter(state);
  const waiting = undecrypted && reader.identities.length > 0 ? await arrivedAfter(undecrypted) : undefined;
  // Earlier checks without an identity have already counted the unencrypted lines among those that wait.
  const parts = waiting
    ? [
        { ...fresh, files: fresh.files.filter((file) => !isEncryptedFile(file)) },
        { ...waiting, files: waiting.files.filter(isEncryptedFile) },
      ]
    : [fresh];
  async function* read(): AsyncGenerator<LogLine[]> {
    for (const arrivals of parts) {
      // An archive with no timestamps is read whole, whatever the range.
      for await (const lines of readArrivals(store, arrivals, selection, rule.lines, reader))
        yield lines.filter(({ timeMs }) => timeMs >= sinceMs);
    }
  }
  return { files: parts.flatMap(({ files }) => files), lines: read(), seen: fresh.seen };
}
