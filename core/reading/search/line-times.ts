import { afterHole } from "../../base/holes.ts";
import { afterLine, lineStart } from "../../base/lines.ts";
import { extraNanoseconds } from "../../lines/timestamps/extra-digits.ts";
import { touchesChange } from "../../lines/timestamps/repeated-hour.ts";
import { type LineTimeReader, recipeReaders } from "../../lines/timestamps/stamps.ts";
import type { ArchiveBlock } from "../../storage/archive/format.ts";
import type { GroupLines } from "../../storage/index/line-stats.ts";
import type { Dating, StampSource } from "./dating.ts";

const LAST_NS = 999_999;

/** The times of a text's lines, which are asked for in order. Only the stamps that an answer needs are read. */
export class LineTimes {
  readonly #text: string;
  readonly #read: LineTimeReader | undefined;
  readonly #readsEveryLine: boolean;
  #knownStart = -1;
  #knownMs: number;
  /** The line that `#knownMs` was read from. Undefined if `#knownMs` is the time of the line before the text. */
  #stampedLine: string | undefined;
  #leadingNs: number | undefined;

  /**
   * `priorMs` is the time of the line before the text. In the hour that repeats when daylight saving ends, each line's
   * time depends on the time before it.
   */
  constructor(text: string, read: LineTimeReader | undefined, priorMs: number, hasRepeatedHour = false) {
    this.#readsEveryLine = hasRepeatedHour;
    this.#text = text;
    this.#read = read;
    this.#knownMs = priorMs;
  }

  /** The time of the line that starts at an offset: its own stamp, or else the nearest one before it. */
  at(offset: number): number {
    const text = this.#text;
    if (this.#readsEveryLine) {
      let start = this.#knownStart < 0 ? 0 : afterLine(text, this.#knownStart);
      for (; start <= offset && start < text.length; start = afterLine(text, start)) this.#takeStampAt(start);
    } else {
      for (let start = offset; this.#read && start > this.#knownStart; start = lineStart(text, start - 1)) {
        if (this.#takeStampAt(start) || start === 0) break;
      }
    }
    this.#knownStart = Math.max(this.#knownStart, offset);
    return this.#knownMs;
  }

  last(): number {
    return this.at(lineStart(this.#text, this.#text.length - 1));
  }

  /** The nanoseconds to add to the time that `at` gave last. */
  extraNs(): number {
    if (this.#stampedLine !== undefined) return extraNanoseconds(this.#stampedLine, this.#knownMs);
    this.#leadingNs ??= this.#nanosecondsOfLeadingLines();
    return this.#leadingNs;
  }

  /** Makes a line's stamp the known time. False if the line has none. */
  #takeStampAt(start: number): boolean {
    const line = this.#lineAt(start);
    const ms = this.#read?.(line, this.#knownMs) ?? Number.NaN;
    if (!(ms >= 0)) return false;
    this.#knownMs = ms;
    this.#stampedLine = line;
    return true;
  }

  /**
   * Lines before the text's first stamp continue an earlier line, whose nanoseconds are not known here. The value given
   * keeps those lines sorted after that earlier line and before the next stamped line.
   */
  #nanosecondsOfLeadingLines(): number {
    const text = this.#text;
    for (let start = 0; this.#read && start < text.length; start = afterLine(text, start)) {
      const line = this.#lineAt(start);
      const ms = this.#read(line, this.#knownMs);
      if (ms >= 0) return ms === this.#knownMs ? extraNanoseconds(line, ms) : LAST_NS;
    }
    return this.#read ? LAST_NS : 0;
  }

  #lineAt(start: number): string {
    return afterHole(this.#text.slice(start, afterLine(this.#text, start)));
  }
}

interface DatedGroup {
  readonly blocks: readonly ArchiveBlock[];
  readonly indexed: GroupLines | undefined;
}

/** All that is needed to date some whole lines of a group, as plain data that can be sent to a worker thread. */
export interface TimeBasis {
  readonly stampSource: StampSource | undefined;
  /** The content offset of the group's last block, which decides the stamp formats that apply. */
  readonly blockOffset: number;
  /**
   * The group's time range in the index. Line times are clamped to it, so a newer release that reads a timestamp
   * differently still finds the line where the index says it is.
   */
  readonly fromMs: number;
  readonly toMs: number;
  /** The time of the line before the text. */
  readonly priorMs: number;
}

export function timeBasisOf({ stampSource }: Dating, { blocks, indexed }: DatedGroup, priorMs: number): TimeBasis {
  const { fromMs = 0, toMs = Infinity } = indexed ?? {};
  return { stampSource, blockOffset: blocks.at(-1)?.offset ?? 0, fromMs, toMs, priorMs };
}

function boundedTimes(text: string, read: LineTimeReader | undefined, basis: TimeBasis): LineTimes {
  const { stampSource, fromMs, toMs, priorMs } = basis;
  const readBounded: LineTimeReader | undefined =
    read && ((line, previousMs) => Math.min(Math.max(read(line, previousMs), fromMs), toMs));
  const hasRepeatedHour = stampSource?.[0].repeatedHours?.some((hour) => touchesChange(fromMs, toMs, hour));
  return new LineTimes(text, readBounded, priorMs, hasRepeatedHour);
}

/** The times of some whole lines of a group of blocks. `priorMs` is the time of the line before `text`. */
export function lineTimesOf(dating: Dating, group: DatedGroup, text: string, priorMs: number): LineTimes {
  const basis = timeBasisOf(dating, group, priorMs);
  return boundedTimes(text, dating.readerAt?.(basis.blockOffset), basis);
}

/** The reader of the stamps that a basis describes. Undefined for an undated archive. */
export function stampReaderOf({ stampSource, blockOffset }: TimeBasis): LineTimeReader | undefined {
  return stampSource && recipeReaders(...stampSource)?.(blockOffset);
}

/** The same times as `lineTimesOf` gives, for a thread that has only the basis. */
export function lineTimesFrom(basis: TimeBasis, text: string): LineTimes {
  return boundedTimes(text, stampReaderOf(basis), basis);
}
