/** The times of an archive's blocks. Those in a repeated hour are known only once all blocks have been seen. */
import type { RepeatedHour } from "./recipe.ts";
import { type StampRun, settle, settledTimes } from "./repeated-hour.ts";
import type { ClockChange } from "./zone.ts";

/** The stamps of one block. */
export interface BlockStamps {
  readonly fromMs: number;
  readonly toMs: number;
  readonly firstMs: number;
  readonly lastMs: number;
  readonly startsWithStamp: boolean;
  /** Every stamp, in a block that may have some in a repeated hour. */
  readonly run?: StampRun | undefined;
}

export function spanOf(times: ArrayLike<number>): Omit<BlockStamps, "startsWithStamp" | "run"> {
  let fromMs = Infinity;
  let toMs = -Infinity;
  for (let at = 0; at < times.length; at++) {
    const ms = times[at] ?? 0;
    if (ms < fromMs) fromMs = ms;
    if (ms > toMs) toMs = ms;
  }
  return { fromMs, toMs, firstMs: times[0] ?? 0, lastMs: times[times.length - 1] ?? 0 };
}

/** Outside a repeated hour, only a block's first and last stamp can be the neighbour of a stamp inside one. */
function runOf({ run, firstMs, lastMs }: BlockStamps): StampRun {
  return run ?? { times: Float64Array.of(firstMs, lastMs), isRepeated: new Uint8Array(2) };
}

function joinRuns(runs: readonly StampRun[]): StampRun {
  const length = runs.reduce((sum, { times }) => sum + times.length, 0);
  const joined = { times: new Float64Array(length), isRepeated: new Uint8Array(length) };
  let at = 0;
  for (const { times, isRepeated } of runs) {
    joined.times.set(times, at);
    joined.isRepeated.set(isRepeated, at);
    at += times.length;
  }
  return joined;
}

/** Settles each repeated hour, and gives the blocks their final times. `blocks` is by content offset, in order. */
export function settleBlocks(
  blocks: ReadonlyMap<number, BlockStamps>,
  changes: Iterable<ClockChange>,
  lastWriteMs: number | undefined,
): { blocks: ReadonlyMap<number, BlockStamps>; repeatedHours?: RepeatedHour[] } {
  let { times, isRepeated } = joinRuns([...blocks.values()].map(runOf));
  const repeatedHours: RepeatedHour[] = [];
  for (const change of changes) {
    const settlement = settle({ times, isRepeated }, change, lastWriteMs);
    if (!settlement) continue;
    repeatedHours.push(settlement.hour);
    times = settledTimes({ times, isRepeated }, settlement);
  }
  if (repeatedHours.length === 0) return { blocks };
  const settled = new Map<number, BlockStamps>();
  let at = 0;
  for (const [offset, block] of blocks) {
    const end = at + runOf(block).times.length;
    settled.set(
      offset,
      block.run ? { ...spanOf(times.subarray(at, end)), startsWithStamp: block.startsWithStamp } : block,
    );
    at = end;
  }
  return { blocks: settled, repeatedHours };
}
