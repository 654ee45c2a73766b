import fs from "node:fs";
import { unless } from "../../../core/base/errors.ts";
import { hasWildcard } from "../../../core/base/glob.ts";
import { osPath } from "../../../core/base/text.ts";
import type { LogrotateOptions } from "../../logrotate/options.ts";
import { splitWords } from "../../logrotate/values.ts";
import { expandPattern } from "../../system/files/expand.ts";
import type { Snapshot } from "./snapshot.ts";

const FIRST_RETRY_MS = 2000;
/** Errors that make a log be skipped here. The next timed run reports what is wrong with that log. */
const UNREADABLE = ["ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG", "EIO", "ESTALE", "ENOTCONN"];

interface Oversized {
  readonly ino: number;
  size: number;
  retryAtMs: number;
  pauseMs: number;
}

/** The least size at which a log is due. */
function limitOf({ criterion, maxSizeBytes }: LogrotateOptions): number {
  const bySize = criterion.kind === "size" ? Math.max(criterion.bytes, 1) : Number.POSITIVE_INFINITY;
  return maxSizeBytes > 0 ? Math.min(bySize, maxSizeBytes + 1) : bySize;
}

/** Notices logs that pass their size limits, with nothing but `stat`. */
export class SizeLimits {
  readonly #limits: ReadonlyArray<{ readonly word: string; readonly bytes: number }>;
  #oversized = new Map<string, Oversized>();

  constructor({ blocks, settings }: Snapshot) {
    this.#limits = (settings.archive_only ? [] : blocks)
      .flatMap(({ pattern, options }) => splitWords(pattern).map((word) => ({ word, bytes: limitOf(options) })))
      .filter(({ bytes }) => Number.isFinite(bytes));
  }

  /** If runs do not shrink a log, as when its script fails, the log asks for a run half as often each time. */
  needRun(nowMs: number): boolean {
    const earlier = this.#oversized;
    this.#oversized = new Map();
    for (const { word, bytes } of this.#limits) {
      for (const path of hasWildcard(word) || word.startsWith("~") ? expandPattern(word) : [word]) {
        const stats = unless(UNREADABLE, () => fs.lstatSync(osPath(path), { throwIfNoEntry: false }));
        if (!stats?.isFile() || stats.size < bytes) continue;
        const known = earlier.get(path);
        const isSame = known?.ino === stats.ino && known.size <= stats.size;
        const fresh = { ino: stats.ino, retryAtMs: 0, pauseMs: FIRST_RETRY_MS };
        this.#oversized.set(path, { ...(isSame ? known : fresh), size: stats.size });
      }
    }
    return [...this.#oversized.values()].some(({ retryAtMs }) => retryAtMs <= nowMs);
  }

  runStarted(nowMs: number): void {
    for (const log of this.#oversized.values()) {
      if (log.retryAtMs > nowMs) continue;
      log.retryAtMs = nowMs + log.pauseMs;
      log.pauseMs *= 2;
    }
  }
}
