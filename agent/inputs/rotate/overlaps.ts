/** Finds the mistakes that show only across blocks: a wildcard that matches rotated files, and logs whose names collide. */

import fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { unless } from "../../../core/base/errors.ts";
import { hasWildcard } from "../../../core/base/glob.ts";
import { groupBy } from "../../../core/base/group-by.ts";
import { osPath } from "../../../core/base/text.ts";
import { oldDirOf } from "../../logrotate/old-dir.ts";
import type { LogrotateOptions, LogSet } from "../../logrotate/options.ts";
import type { RotationState } from "../../logrotate/state.ts";
import { logPathOf } from "../../seal/log-path.ts";
import { Listing } from "../../system/files/listing.ts";
import { realFolder } from "../../system/files/real-folder.ts";
import type { Messages } from "../../system/messages.ts";
import { RotatedNaming } from "./plan/naming.ts";

interface ConfiguredLog {
  readonly path: string;
  readonly set: LogSet;
  readonly naming: RotatedNaming;
}

function deviceAndInode(path: string): string | undefined {
  const stats = unless(["ENOENT", "ENOTDIR", "EACCES", "ELOOP"], () => fs.statSync(osPath(path), { bigint: true }));
  return stats && `${stats.dev}:${stats.ino}`;
}

/** The groups of two or more that share a key. */
function groupsSharing<T>(items: readonly T[], keyOf: (item: T) => string | undefined): [T, ...T[]][] {
  const groups = groupBy(items, keyOf);
  groups.delete(undefined);
  return [...groups.values()].filter((group) => group.length > 1);
}

function isRotatedNameOf({ set, naming }: ConfiguredLog, name: string): boolean {
  const parsed = naming.parse(name);
  return (set.options.dateExt ? parsed?.date : parsed?.number) !== undefined;
}

export class Overlaps {
  readonly #logs: Set<string>;
  readonly #owners = new Set<string>();
  readonly #realFolders = new Map<string, string>();
  readonly #rivals = new Map<string, string>();

  constructor(sets: readonly LogSet[], state: RotationState, messages: Messages) {
    const entryOf = (set: LogSet, path: string): ConfiguredLog => ({
      path,
      set,
      naming: new RotatedNaming(basename(path), set.options),
    });
    const entries = sets.flatMap((set) => set.paths.map((path) => entryOf(set, path)));
    this.#logs = new Set(entries.map(({ path }) => resolve(path)));

    // A log that was rotated away and not created again is known only from the state file.
    const absent = sets.flatMap((set) =>
      [...new Set([...set.globbed].map(logPathOf))]
        .filter((path) => state.has(path) && !this.isLog(path))
        .map((path) => entryOf(set, path)),
    );
    const globbed = new Map(sets.flatMap((set) => [...set.globbed].map((path) => [resolve(path), set] as const)));
    this.#dropRotatedFiles([...entries, ...absent], globbed, messages);
    this.#dropSecondPaths(entries, messages);
    // A wildcard that matches nothing is listed among the logs as if it were a path, but owns no files.
    for (const { path, set } of entries)
      if (this.isLog(path) && (set.globbed.has(path) || !hasWildcard(path)))
        this.#owners.add(this.#ownerKey(path, set.options));

    const byName = groupsSharing(entries, ({ path, naming, set }) =>
      this.isLog(path)
        ? [naming.stem, naming.extension, set.options.dateExt && naming.dateFormat].join("/")
        : undefined,
    );
    for (const sameName of byName) {
      for (const group of groupsSharing(
        sameName,
        ({ path, set }) => deviceAndInode(path) && deviceAndInode(oldDirOf(path, set.options)),
      )) {
        for (const { path } of group) {
          const rival = group.find((other) => deviceAndInode(other.path) !== deviceAndInode(path));
          if (rival) this.#rivals.set(path, rival.path);
        }
      }
    }
  }

  /** False for a path that no config names, and for a rotated file that a wildcard caught by mistake. */
  isLog(path: string): boolean {
    return this.#logs.has(resolve(path));
  }

  /** True when a live log, or a vanished log that a block has claimed, would give its rotated files the same names. */
  isOwned(path: string, options: LogrotateOptions): boolean {
    return this.#owners.has(this.#ownerKey(path, options));
  }

  /**
   * Makes the caller's config block the owner of a vanished log's rotated files. False when those files have an owner
   * already.
   */
  claimVanished(path: string, options: LogrotateOptions): boolean {
    return this.#owners.size < this.#owners.add(this.#ownerKey(path, options)).size;
  }

  /** Another log whose rotated files would get the same names in the same folder. */
  rivalOf(path: string): string | undefined {
    return this.#rivals.get(path);
  }

  /**
   * A file's path with the symbolic links among its folders resolved, so that it is the same whichever link the file is
   * reached through.
   */
  #placeOf(folder: string, name: string): string {
    const real = this.#realFolders.get(folder) ?? realFolder(resolve(folder));
    this.#realFolders.set(folder, real);
    return `${real}/${name}`;
  }

  #ownerKey(logPath: string, options: LogrotateOptions): string {
    return this.#placeOf(oldDirOf(logPath, options), basename(logPath));
  }

  /** A log that has a second path through a linked folder is rotated only once, under its first path. */
  #dropSecondPaths(entries: readonly ConfiguredLog[], messages: Messages): void {
    const placeOf = ({ path }: ConfiguredLog): string | undefined =>
      this.isLog(path) ? this.#placeOf(dirname(path), basename(path)) : undefined;
    for (const [first, ...others] of groupsSharing(entries, placeOf)) {
      for (const { path, set } of others.filter((other) => resolve(other.path) !== resolve(first.path))) {
        this.#logs.delete(resolve(path));
        const message = `${set.place} ${path} is the same log as ${first.path}, and is rotated only under that path`;
        if (set === first.set) messages.debug(message);
        else messages.warn(message, "Name each log in one block only.");
      }
    }
  }

  #dropRotatedFiles(owners: readonly ConfiguredLog[], globbed: ReadonlyMap<string, LogSet>, messages: Messages): void {
    const listing = new Listing(() => [...globbed.keys()]);
    const warned = new Set<LogSet>();
    for (const owner of owners) {
      const folder = resolve(oldDirOf(owner.path, owner.set.options));
      for (const path of listing.startingWith(`${folder}/${owner.naming.stem}`)) {
        const set = globbed.get(path);
        if (!set || dirname(path) !== folder || !isRotatedNameOf(owner, basename(path))) continue;
        this.#logs.delete(path);
        if (warned.has(set)) continue;
        warned.add(set);
        const message = `${set.place} the pattern ${set.pattern} matches its own rotated files, such as ${path}`;
        messages.warn(message, "They are not rotated again. Narrow the pattern, as in *.log, or use olddir.");
      }
    }
  }
}
