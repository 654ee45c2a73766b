import { CordwoodError } from "../../../base/errors.ts";
import { idOfList, keyReader } from "../aggregate/groups.ts";
import { BY, type ColumnParser } from "../language/parse-columns.ts";
import type { GroupKey } from "../language/syntax.ts";
import type { PipeDefinition, Rows, StreamContext } from "./pipe.ts";

interface DedupPipe {
  readonly kind: "dedup";
  readonly keys: readonly GroupKey[];
}

function parse(parser: ColumnParser): DedupPipe {
  parser.cursor.take(BY);
  return { kind: "dedup", keys: parser.list(() => parser.groupKey()) };
}

/** Keeps the first row of each group that `stats ... by` would make of the same keys. */
async function* run({ keys }: DedupPipe, input: Rows, { settings, readers }: StreamContext): Rows {
  const reads = keys.map((key) => keyReader(key, readers, settings.timeZone));
  const seen = new Set<string>();
  for await (const rows of input) {
    yield rows.filter((row) => {
      const id = idOfList(reads.map((read) => read(row)));
      // A slice of a line keeps the whole line in memory, and a copy does not.
      return !seen.has(id) && seen.add(structuredClone(id));
    });
    if (seen.size > settings.maxGroups) {
      const advice = "Narrow the filter, or raise --max-groups.";
      throw new CordwoodError(`dedup stopped at the limit of ${settings.maxGroups} different values`, { advice });
    }
  }
}

export const DEDUP: PipeDefinition<DedupPipe> = {
  kind: "dedup",
  syntax: { names: ["dedup"], help: ["dedup F, F", "the first row for each value"], parse },
  role: "stream",
  canFollow: true,
  fieldsRead: ({ keys }) => keys.map(({ field }) => field),
  run,
};
