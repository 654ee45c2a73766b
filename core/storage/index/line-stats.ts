import { afterHole } from "../../base/holes.ts";
import { afterFirstLine } from "../../base/lines.ts";
import { hasUtf16, narrowed } from "../../base/utf16.ts";
import { JsonRecords, startsJsonDocument } from "../../lines/formats/assembly/json-records.ts";
import { levelOf } from "../../lines/formats/level-of.ts";
import type { Level } from "../../lines/levels/names.ts";
import { type Learnt, StampLearner } from "../../lines/timestamps/learner.ts";
import type { ArchiveBlock, Manifest } from "../archive/format.ts";
import type { TimeCorrection } from "../catalog/corrections.ts";

/** The lines of one group of blocks. */
export interface GroupLines {
  readonly lines: number;
  readonly fromMs: number;
  readonly toMs: number;
  /** The time given to the group's lines that come before the group's first timestamp. */
  readonly priorMs: number;
}

/** For each block of a group, its content offset and the number of lines that start in it. */
type GroupBlocks = { readonly offset: number; readonly lines: number }[];

/** Counts and dates an archive's lines, block by block. */
export class LineStats {
  readonly levels: Partial<Record<Level, number>> = {};
  hasUtf16 = false;
  readonly #manifest: Manifest;
  readonly #learner: StampLearner;
  readonly #groups: GroupBlocks[] = [];
  /** The latest group, if its last line goes on in the next block. */
  #open: GroupBlocks | undefined;
  /**
   * The text after the hole (a run of NUL bytes), while an unfinished line that starts with a hole has not been counted
   * yet.
   */
  #textAfterHole: Buffer | undefined;
  /** Set for a JSON document, whose records are counted and dated in the place of its lines. */
  #records: JsonRecords | undefined;

  constructor(manifest: Manifest, correction: TimeCorrection = {}) {
    this.#manifest = manifest;
    const { timeZone = manifest.timeZone, timeFormat = manifest.timeFormat } = correction;
    const isZoneCorrected = correction.timeZone !== undefined;
    const { lastWrite, nameDate, lastPart } = manifest;
    this.#learner = new StampLearner({ lastWrite, nameDate, lastPart, timeZone, timeFormat, isZoneCorrected });
  }

  /** What the blocks so far have shown about the archive's stamps. */
  get learnt(): Learnt {
    return this.#learner.finish();
  }

  add(block: ArchiveBlock, content: Buffer): void {
    if (hasUtf16(content)) this.hasUtf16 = true;
    const bytes = this.hasUtf16 ? narrowed(content) : content;
    if (block.offset === 0 && startsJsonDocument(bytes)) this.#records = new JsonRecords();
    const lines = this.#recordsEndingIn(block, bytes) ?? this.#linesStartingIn(block, bytes);
    const group = this.#open ?? [];
    if (!this.#open) this.#groups.push(group);
    this.#open = block.endsLine ? undefined : group;
    const countLevel = (line: string): void => {
      const level = levelOf(line);
      if (level) this.levels[level] = (this.levels[level] ?? 0) + 1;
    };
    group.push({ offset: block.offset, lines: this.#learner.add({ offset: block.offset, bytes: lines }, countLevel) });
  }

  groups(): GroupLines[] {
    const { dated } = this.learnt;
    let lastMs = dated?.firstMs ?? Date.parse(this.#manifest.lastWrite);
    return this.#groups.map((blocks) => {
      const priorMs = lastMs;
      const times: number[] = [];
      for (const { offset, lines } of blocks) {
        const stamps = dated?.blocks.get(offset);
        if (lines > 0 && !stamps?.startsWithStamp) times.push(lastMs);
        if (stamps) times.push(stamps.fromMs, stamps.toMs);
        lastMs = stamps?.lastMs ?? lastMs;
      }
      if (times.length === 0) times.push(lastMs);
      const lines = blocks.reduce((sum, block) => sum + block.lines, 0);
      return { lines, fromMs: Math.min(...times), toMs: Math.max(...times), priorMs };
    });
  }

  #recordsEndingIn(block: ArchiveBlock, bytes: Buffer): Buffer | undefined {
    const records = this.#records?.add(bytes);
    const isLast = block.offset + block.bytes === this.#manifest.bytes;
    return records && this.#records && isLast ? Buffer.concat([records, this.#records.finish()]) : records;
  }

  /** A line is counted with the block in which its text starts. After a hole, that is the block where the hole ends. */
  #linesStartingIn(block: ArchiveBlock, bytes: Buffer): Buffer {
    if (this.#open && !this.#textAfterHole) return afterFirstLine(bytes);
    const lines = this.#textAfterHole?.length ? Buffer.concat([this.#textAfterHole, bytes]) : bytes;
    const continues = !block.endsLine && block.offset + block.bytes < this.#manifest.bytes;
    this.#textAfterHole =
      continues && lines[0] === 0 ? Buffer.from(afterHole(lines.toString("latin1")), "latin1") : undefined;
    return this.#textAfterHole ? Buffer.alloc(0) : lines;
  }
}
