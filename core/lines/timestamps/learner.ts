/** Learns how an archive is dated from its blocks. This is the entry point of the folder for whole archives. */
import { type BlockStamps, settleBlocks } from "./block-times.ts";
import { firstFormat } from "./choose-format.ts";
import { plausibleReadings } from "./date-order.ts";
import { isUtcLog, timeColumnOf } from "./file-head.ts";
import { ENTRY_HEADING } from "./formats.ts";
import { yearLimitFrom } from "./name-date.ts";
import { StampReading } from "./reading.ts";
import type { StampRecipe } from "./recipe.ts";
import { type BlockLines, type BlockScan, scanBlock } from "./sample.ts";
import type { TimeSettings } from "./stamps.ts";

const SAMPLE_LINES = 200;
/** A file that shows no stamp in its first blocks rarely has one later, so the later samples are small. */
const FULLY_SAMPLED_BLOCKS = 2;
const SMALL_SAMPLE_LINES = 20;

/** What an archive's lines showed. */
export interface Learnt {
  /** Undefined when the archive is undated: it has no stamps, or the order of their day and month is ambiguous. */
  readonly dated?: {
    readonly recipe: StampRecipe;
    /** The first stamp's time, which the lines before that stamp take too. */
    readonly firstMs: number;
    /** By content offset. A block with no stamp is absent. */
    readonly blocks: ReadonlyMap<number, BlockStamps>;
  };
  /**
   * When the order of day and month is ambiguous: each `time_format` that fits, and the time of the oldest line in that
   * format.
   */
  readonly openOrders: ReadonlyArray<{ readonly timeFormat: string; readonly fromMs: number }>;
}

interface LearnerSettings extends TimeSettings {
  /** True when the user chose `timeZone` for this very archive, so that it also overrides the UTC of a W3C log. */
  readonly isZoneCorrected?: boolean | undefined;
  /** The day or the month that the file's path names. */
  readonly nameDate?: string | undefined;
  /** False when the log goes on in another archive, so that `lastWrite` is not the time of the last line here. */
  readonly lastPart?: boolean | undefined;
}

/** Call `add` for each block in order, then `finish`. The same blocks and settings always give the same result. */
export class StampLearner {
  readonly #settings: LearnerSettings;
  /** One reading for each order of day, month and year that has read every stamp so far. */
  #readings: StampReading[] = [];
  #undatedBlocks = 0;
  #firstLine = "";

  constructor(settings: LearnerSettings) {
    this.#settings = settings;
  }

  /** Returns the number of lines. `onLine` sees each line once, which saves the caller a walk of its own. */
  add(block: BlockLines, onLine?: (line: string) => void): number {
    const isStarted = this.#readings.length > 0;
    if (!isStarted) {
      const scan = scanBlock(block, { onLine });
      this.#start(block, scan);
      if (this.#readings.length === 0) return scan.lines;
    }
    const scans = this.#readings.map((reading, at) => ({
      reading,
      scan: reading.scan(block, isStarted && at === 0 ? onLine : undefined),
    }));
    const most = Math.max(...scans.map(({ scan }) => scan.times.length));
    const complete = scans.filter(({ scan }) => scan.times.length === most);
    for (const { reading, scan } of complete) reading.add(block, scan);
    this.#readings = complete.map(({ reading }) => reading);
    return scans[0]?.scan.lines ?? 0;
  }

  finish(): Learnt {
    const { lastWrite, nameDate, lastPart = true } = this.#settings;
    const left = plausibleReadings(this.#readings, Date.parse(lastWrite), this.#firstLine, nameDate);
    if (left.length > 1) {
      return {
        openOrders: left.map(({ recipe, fromMs }) => ({ timeFormat: recipe.formats[0]?.layout ?? "", fromMs })),
      };
    }
    const [reading] = left;
    if (!reading) return { openOrders: [] };
    const lastLineMs = lastPart ? Date.parse(lastWrite) : undefined;
    const { blocks, repeatedHours } = settleBlocks(reading.blocks, reading.clockChanges.values(), lastLineMs);
    const [first] = blocks.values();
    if (!first) return { openOrders: [] };
    const recipe = repeatedHours ? { ...reading.recipe, repeatedHours } : reading.recipe;
    return { dated: { recipe, firstMs: first.firstMs, blocks }, openOrders: [] };
  }

  #start({ offset, bytes }: BlockLines, scan: BlockScan): void {
    const sample = scan.sample(this.#undatedBlocks++ < FULLY_SAMPLED_BLOCKS ? SAMPLE_LINES : SMALL_SAMPLE_LINES);
    const head = bytes.toString("latin1", 0, 4096);
    const isUtc = !this.#settings.isZoneCorrected && isUtcLog(head);
    const settings = {
      ...this.#settings,
      timeZone: isUtc ? "UTC" : this.#settings.timeZone,
      timeColumn: timeColumnOf(head),
      hasEntryHeadings: sample.lines.some(({ text }) => ENTRY_HEADING.test(text)),
    };
    this.#readings = firstFormat(sample, settings).map((format) => {
      const yearLimit = settings.nameDate && yearLimitFrom(settings.nameDate, format, sample, settings);
      return new StampReading(settings, format, offset, yearLimit);
    });
    this.#firstLine = sample.lines.find(({ text }) => /^\d/.test(text))?.text ?? "";
  }
}
