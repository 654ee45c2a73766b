/** Lets a run with nothing to do skip the rotated files that are on the host, however many there are. */
import fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { unless } from "../../../core/base/errors.ts";
import { osPath } from "../../../core/base/text.ts";
import { HOUR_MS } from "../../../core/base/units.ts";
import { ARCHIVES } from "../../../core/storage/archive/keys.ts";
import type { LogSet } from "../../logrotate/options.ts";
import type { Sealer } from "../../seal/sealer.ts";
import type { Context } from "../../system/context.ts";
import { NO_MEMO, readMemo, saveMemo } from "../../system/memo.ts";

/**
 * The rotated files are checked at least this often, because some changes, such as an archive that is deleted from the
 * store, show in no watched path.
 */
const RECHECK_MS = HOUR_MS;
/** A change that follows another within one tick of the file system's clock leaves the change time as it was. */
const CLOCK_TICK_MS = 2000;

interface CheckedBacklog {
  /** A checksum of the settings, the configs and the logs that they match. */
  readonly setUp: number;
  readonly atMs: number;
  /** Each watched path with its change time; 0 for a path that is absent. */
  readonly watched: ReadonlyArray<readonly [path: string, changedMs: number]>;
}

const changedMsOf = (path: string): number =>
  unless([...NO_MEMO, "ELOOP"], () => fs.statSync(osPath(path), { throwIfNoEntry: false })?.ctimeMs) ?? 0;

/**
 * A run that finds every rotated file sealed and in its place saves the change times of their folders. While those
 * times stay the same, later runs look only at the live logs. No file is ever removed on the strength of this memo.
 */
export class BacklogMemo {
  /** True when an earlier run found no work among the rotated files, and nothing has changed since. */
  readonly isUnchanged: boolean;
  readonly #path: string;
  readonly #setUp: number;
  readonly #sealer: Sealer | undefined;
  readonly #startMs = Date.now();
  readonly #watched = new Set<string>();
  #hasFoundWork = false;

  /** Without a sealer the memo is neither used nor saved. */
  constructor({ dataDir, settings, host }: Context, sets: readonly LogSet[], sealer: Sealer | undefined) {
    this.#path = join(dataDir, "backlog-checked");
    this.#sealer = sealer;
    this.#setUp = sealer ? crc32(JSON.stringify([sealer.opened.destination, host, settings, sets])) : 0;
    const memo = sealer && readMemo<CheckedBacklog>(this.#path);
    this.isUnchanged =
      memo?.setUp === this.#setUp &&
      Math.abs(this.#startMs - memo.atMs) < RECHECK_MS &&
      memo.watched.every(([path, changedMs]) => changedMsOf(path) === changedMs);
  }

  /** Adds a folder of rotated files, or a log's newest rotated file, to which a late writer may still add. */
  watch(path: string): void {
    this.#watched.add(path);
  }

  noteWork(): void {
    this.#hasFoundWork = true;
  }

  /** Call it at the end of a run that had no errors and no warnings. */
  saveIfIdle(): void {
    if (!this.#sealer || this.isUnchanged || this.#hasFoundWork) return;
    const { queue, writer, destination } = this.#sealer.opened;
    // Save no memo while archives wait in the queue: if one is lost there, the next run must seal its file again.
    if (queue.archives().length > 0) return;
    const paths = [...this.#watched, writer.spool.destinationsFile, join(destination.location, ARCHIVES)];
    const watched = paths.map((path) => [path, changedMsOf(path)] as const);
    if (watched.every(([, changedMs]) => changedMs < this.#startMs - CLOCK_TICK_MS))
      saveMemo<CheckedBacklog>(this.#path, { setUp: this.#setUp, atMs: this.#startMs, watched });
  }
}
