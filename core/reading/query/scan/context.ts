/** Adds the lines around each match, for -A, -B and -C. Chunks must be given in order. */

import { lineEnd, lineStart } from "../../../base/lines.ts";
import { covers } from "../../../storage/catalog/time-range.ts";
import { lineTimesFrom } from "../../search/line-times.ts";
import type { ContextLines, Hit, ScanChunk } from "./scan-plan.ts";

type PlacedHit = Hit & { readonly place: NonNullable<Hit["place"]> };

/** Where the reading of one log stands. */
interface LogState {
  position: number;
  afterLeft: number;
  /** The latest lines that were not picked, kept as context for the next match. Trimmed now and then, not for every line. */
  recent: PlacedHit[];
}

/** Where the last `count` of the lines from `start` up to `end` begin. */
function startOfLastLines(text: string, start: number, end: number, count: number): number {
  let at = end;
  for (let left = count; left > 0 && at > start; left--) at = lineStart(text, at - 1);
  return at;
}

export class ContextPicker {
  readonly #context: ContextLines;
  /** By store, host and stream. A follower reads several logs in turns. */
  readonly #logs = new Map<string, LogState>();
  #matchesLeft: number;
  #highestPosition = 0;

  /** Matches after the first `limit` count as other lines. */
  constructor(context: ContextLines, limit = Infinity) {
    this.#context = context;
    this.#matchesLeft = limit;
  }

  /** True once the last wanted match has all of its context. */
  get isDone(): boolean {
    return this.#matchesLeft === 0 && [...this.#logs.values()].every(({ afterLeft }) => afterLeft === 0);
  }

  /** `matches` are those of `text`, in order. */
  withContext(text: string, chunk: ScanChunk, matches: readonly Hit[]): Hit[] {
    const { source, offset, archiveNumber, timeBasis, range } = chunk;
    const log = this.#logOf(chunk);
    const times = timeBasis && lineTimesFrom(timeBasis, text);
    const picked: Hit[] = [];
    let start = 0;
    const passLinesUpTo = (end: number): void => {
      const nearStart = startOfLastLines(text, start, end, this.#context.before);
      for (; start < end; start = lineEnd(text, start) + 1) {
        const position = log.position++;
        if (log.afterLeft === 0 && start < nearStart) continue;
        const timeMs = times?.at(start) ?? Number.NaN;
        const extraNs = times?.extraNs() ?? 0;
        const own = text.slice(start, lineEnd(text, start));
        const place = { isMatch: false, position };
        const line = { source, text: own, timeMs, extraNs, archiveNumber, offset: offset + start, place };
        if (!range || covers(range, timeMs)) this.#take(line, log, picked);
        else log.afterLeft = Math.max(log.afterLeft - 1, 0);
      }
    };
    for (const match of matches.slice(0, this.#matchesLeft)) {
      passLinesUpTo(match.offset - offset);
      this.#take({ ...match, place: { isMatch: true, position: log.position++ } }, log, picked);
      start += match.text.length + 1;
    }
    passLinesUpTo(text.length);
    this.#highestPosition = Math.max(this.#highestPosition, log.position);
    this.#trim(log);
    return picked;
  }

  #logOf({ source, follows }: ScanChunk): LogState {
    if (!follows) this.#logs.clear();
    const name = `${source.archive}\n${source.host}\n${source.stream}`;
    const log = this.#logs.get(name) ?? { position: this.#highestPosition + 1, afterLeft: 0, recent: [] };
    this.#logs.set(name, log);
    return log;
  }

  #take(line: PlacedHit, log: LogState, picked: Hit[]): void {
    const { before, after } = this.#context;
    if (line.place.isMatch) {
      for (const earlier of log.recent)
        if (earlier.place.position >= line.place.position - before) picked.push(earlier);
      log.recent = [];
      log.afterLeft = after;
      this.#matchesLeft--;
      picked.push(line);
    } else if (log.afterLeft > 0) {
      log.afterLeft--;
      picked.push(line);
    } else if (log.recent.push(line) > 2 * before + 100) this.#trim(log);
  }

  #trim(log: LogState): void {
    log.recent = log.recent.slice(Math.max(log.recent.length - this.#context.before, 0));
  }
}
