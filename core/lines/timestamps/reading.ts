/** One way of reading an archive's stamps. Its recipe grows as blocks show further formats and stray dates. */
import { DAY_MS } from "../../base/units.ts";
import { type BlockStamps, spanOf } from "./block-times.ts";
import { type FileSettings, furtherFormat } from "./choose-format.ts";
import type { FormatSpec, StampRecipe } from "./recipe.ts";
import { type StampRun, touchesChange } from "./repeated-hour.ts";
import { type BlockLines, type BlockScan, scanBlock } from "./sample.ts";
import { type BlockReaders, chooseLater, singleLineReaders } from "./stamps.ts";
import { findStrays } from "./strays.ts";
import type { ClockChange } from "./zone.ts";

const MAX_FORMATS = 12;
const MAX_STRAYS = 64;
const SAMPLE_LINES = 60;
/** After two blocks in a row have shown no further format, smaller samples keep indexing fast. */
const SMALL_SAMPLE_LINES = 12;

export class StampReading {
  readonly recipe: StampRecipe;
  /** By content offset. A block with no stamp is absent. */
  readonly blocks: Map<number, BlockStamps> = new Map();
  /** The changes of the clocks that gave some stamp two possible times, by their instant. */
  readonly clockChanges: Map<number, ClockChange> = new Map();
  lastMs: number | undefined;
  fromMs = Infinity;
  toMs = -Infinity;
  /** How often a stamp was more than a day before the previous stamp. */
  backwardJumps = 0;
  readonly #settings: FileSettings;
  #readerAt: BlockReaders | undefined;
  #fruitlessSamples = 0;

  constructor(settings: FileSettings, first: FormatSpec, fromOffset: number, yearLimit: string | undefined) {
    const { timeZone, timeFormat } = settings;
    this.#settings = { ...settings, lastWrite: yearLimit ?? settings.lastWrite };
    this.recipe = { timeZone, timeFormat, yearLimit, formats: [{ ...first, fromOffset }], strays: [] };
  }

  /** Dates a block by the recipe as it stands. */
  scan(block: BlockLines, onLine?: (line: string) => void): BlockScan {
    this.#readerAt ??= singleLineReaders(this.recipe, this.#settings.lastWrite, (earlierMs, change) => {
      this.clockChanges.set(change.changeMs, change);
      return earlierMs;
    });
    return scanBlock(block, { read: this.#readerAt?.(block.offset), priorMs: this.lastMs, onLine });
  }

  /** Learns what the block's `scan` left undated or misdated, and records the block's times. */
  add(block: BlockLines, firstScan: BlockScan): void {
    const { offset } = block;
    let scan = firstScan;
    while (this.#learnFormat(offset, scan)) scan = this.scan(block);
    const strays = findStrays(scan).slice(0, MAX_STRAYS - this.recipe.strays.length);
    this.recipe.strays.push(...strays.map((ms) => ({ ms, fromOffset: offset })));
    this.#record(offset, strays.length > 0 ? this.scan(block) : scan);
  }

  #learnFormat(fromOffset: number, scan: BlockScan): boolean {
    if (this.recipe.formats.length >= MAX_FORMATS) return false;
    const sample = scan.sample(this.#fruitlessSamples < 2 ? SAMPLE_LINES : SMALL_SAMPLE_LINES);
    const spec = furtherFormat(sample, this.#settings);
    const isKnown = ({ fromOffset: _, ...known }: StampRecipe["formats"][number]): boolean =>
      JSON.stringify(known) === JSON.stringify(spec);
    if (!spec || this.recipe.formats.some(isKnown)) {
      if (sample.lines.length > 0) this.#fruitlessSamples++;
      return false;
    }
    this.recipe.formats.push({ ...spec, fromOffset });
    this.#readerAt = undefined;
    this.#fruitlessSamples = 0;
    return true;
  }

  #record(offset: number, scan: BlockScan): void {
    const { times, startsWithStamp } = scan;
    if (times.length === 0) return;
    const span = spanOf(times);
    let previousMs = this.lastMs ?? span.firstMs;
    for (const ms of times) {
      if (ms < previousMs - DAY_MS) this.backwardJumps++;
      previousMs = ms;
    }
    const isNearChange = [...this.clockChanges.values()].some((change) =>
      touchesChange(span.fromMs, span.toMs, change),
    );
    this.blocks.set(offset, { ...span, startsWithStamp, run: isNearChange ? this.#runOf(offset, scan) : undefined });
    this.fromMs = Math.min(this.fromMs, span.fromMs);
    this.toMs = Math.max(this.toMs, span.toMs);
    this.lastMs = span.lastMs;
  }

  #runOf(offset: number, { times, stampedLines }: BlockScan): StampRun {
    const readLater = singleLineReaders(this.recipe, this.#settings.lastWrite, chooseLater)?.(offset);
    const isRepeated = Uint8Array.from(stampedLines(), (line, at) =>
      Number((readLater?.(line) ?? 0) > (times[at] ?? 0)),
    );
    return { times: Float64Array.from(times), isRepeated };
  }
}
