import type { BigIntStats } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { crc32 } from "node:zlib";
import { withErrorContext } from "../../../core/base/errors.ts";
import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import type { LogRule } from "../../../core/intake/policy/rules.ts";
import { oldDirOf } from "../../logrotate/old-dir.ts";
import type { LogrotateOptions, LogSet } from "../../logrotate/options.ts";
import type { Folder } from "../../system/files/folder.ts";
import { RotatedNaming } from "./plan/naming.ts";
import { planRotation, type RotationPlan } from "./plan/plan.ts";
import { oldestFirst, type SizedFile } from "./plan/surplus.ts";
import type { Uses } from "./services.ts";

export interface RotatedFileOnDisk extends SizedFile {
  readonly stats: BigIntStats;
}

/** What happened to one log in one run. */
export interface RotationOutcome {
  readonly path: string;
  /** The live log's size when the run looked at it; undefined when there was no live log. */
  sizeBytes: number | undefined;
  /** No wildcard matches the log any more, and only its rotated files are left. */
  isVanished?: boolean;
  isRotated: boolean;
  /** The content that was sealed, and the size of its archives. */
  sealedBytes: number;
  storedBytes: number;
  durationMs: number;
  readonly failures: string[];
  /** The processes that still write to one of the log's rotated files. */
  readonly writers: string[];
}

export type LogServices = Uses<"context" | "archiving" | "backlog" | "folders" | "overlaps" | "messages">;

/** One log during one run: its options, its folders, its rotated files, and what has happened to it. */
export class Log {
  readonly set: LogSet;
  /** The path as the config gives it, which is how the state file and scripts know the log. */
  readonly path: string;
  /** The absolute path, which is how the archive knows the log. */
  readonly source: string;
  readonly origin: LogOrigin;
  readonly name: string;
  readonly rule: LogRule;
  readonly options: LogrotateOptions;
  readonly naming: RotatedNaming;
  /** True when a rotated file may be removed only once it is sealed. */
  readonly isArchived: boolean;
  readonly outcome: RotationOutcome;
  /** True when one of the log's rotated files could not be sealed in this run. */
  hasFailedToSeal = false;
  /** The rotated files that a script moved away, and that were sealed all the same. */
  readonly sealedAfterMove = new Set<string>();
  readonly #services: Uses<"folders" | "overlaps" | "messages">;
  #folder: Folder | undefined;
  #oldFolder: Folder | undefined;

  constructor(services: LogServices, set: LogSet, path: string) {
    this.#services = services;
    this.set = set;
    this.path = path;
    this.source = resolve(path);
    this.name = basename(path);
    this.origin = { log: this.source };
    const { policies } = services.context;
    this.rule = policies.ruleFor(this.source);
    const staysInPlace = this.rule.keep_tail ? { copyTruncate: true, copy: false, renameCopy: false } : undefined;
    this.options = staysInPlace ? { ...set.options, ...staysInPlace } : set.options;
    this.naming = new RotatedNaming(this.name, this.options);
    this.isArchived = policies.allows("archive", () => this.origin) && services.archiving.wantsLog(this.source);
    if (this.isArchived && !services.backlog.isUnchanged) services.archiving.noteLog(this.source);
    const nothingYet = { sizeBytes: undefined, isRotated: false, sealedBytes: 0, storedBytes: 0, durationMs: 0 };
    this.outcome = { path: this.source, ...nothingYet, failures: [], writers: [] };
  }

  get folder(): Folder {
    this.#folder ??= this.#folderAt(dirname(this.path));
    return this.#folder;
  }

  /** The folder of the rotated files: the `olddir`, or else the log's own folder. */
  get oldFolder(): Folder {
    this.#oldFolder ??= this.#folderAt(oldDirOf(this.path, this.options));
    return this.#oldFolder;
  }

  /** True when rotation copies the content and leaves the log's file where it is. */
  get isCopied(): boolean {
    return this.options.copy || this.options.copyTruncate;
  }

  /** True with `copy`: the log is never emptied, so each rotated file starts with the one before it. */
  get isCumulative(): boolean {
    return this.options.copy && !this.options.copyTruncate;
  }

  /** A hidden name in `oldFolder` for work in progress. With no `kind`, gives the start of all such names. */
  scratchName(kind = ""): string {
    const fits = Buffer.byteLength(this.name) <= 200;
    return `.${fits ? this.name : `${[...this.name].slice(0, 40).join("")}${crc32(this.name)}`}.cordwood-${kind}`;
  }

  /** Oldest first. */
  rotatedFiles(): RotatedFileOnDisk[] {
    const { overlaps } = this.#services;
    const files = this.oldFolder.listing.startingWith(this.naming.stem).flatMap((name) => {
      const parsed = this.naming.parse(name);
      const stats = parsed && !overlaps.isLog(this.oldFolder.pathOf(name)) && this.oldFolder.stat(name);
      return stats ? { ...parsed, stats, sizeBytes: Number(stats.size), writtenMs: Number(stats.mtimeMs) } : [];
    });
    return oldestFirst(files);
  }

  plan(nowMs: number): RotationPlan {
    return planRotation(this.rotatedFiles(), this.naming, this.options, nowMs);
  }

  /** Reports an error, which makes the run fail. */
  fail(error: unknown): void {
    this.outcome.failures.push(this.#services.messages.fail(error));
  }

  /** Runs one step for this log. When the step throws, reports the error and gives undefined. */
  async try<T>(step: () => T | Promise<T>): Promise<T | undefined> {
    const startMs = performance.now();
    try {
      return await step();
    } catch (error) {
      this.fail(error);
      return undefined;
    } finally {
      this.outcome.durationMs += performance.now() - startMs;
    }
  }

  #folderAt(path: string): Folder {
    return withErrorContext(`stat of ${path} failed`, () => this.#services.folders.get(path, this.options.su));
  }
}
