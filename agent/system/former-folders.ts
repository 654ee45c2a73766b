/**
 * Remembers which folders the protecting rules have named. When such a folder is moved, or a link such as `current` is
 * switched away from it, its logs keep the rules of the path that it had. docs/internals/format.md specifies the file.
 */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { CordwoodError, NewerFormatError, unless } from "../../core/base/errors.ts";
import { osPath } from "../../core/base/text.ts";
import { expandWildcards } from "./files/expand.ts";
import { birthMsOf, inodeOf } from "./files/fingerprint.ts";
import { realFolder, UNRESOLVABLE } from "./files/real-folder.ts";

const VERSION = 1;
/** Of the folders that no longer have their path, this many are remembered. */
const MAX_FORMER_FOLDERS = 500;

type NamedFolder = readonly [path: string, inode: string];

interface KnownFolders {
  readonly present: readonly NamedFolder[];
  /** The folders whose path now leads to another folder, or to none. */
  readonly former: readonly NamedFolder[];
  /** Why the file cannot be read. That stops sealing, and must not stop rotation. */
  readonly error?: CordwoodError;
}

/** Undefined without a birth time, because the inode's number alone may be given to another folder. */
function identityOf(folder: string): string | undefined {
  const stats = unless(UNRESOLVABLE, () => fs.statSync(osPath(folder), { bigint: true, throwIfNoEntry: false }));
  return stats?.isDirectory() && birthMsOf(inodeOf(stats)) > 0 ? inodeOf(stats) : undefined;
}

/** Reads one of the spool's small JSON files of what was protected. Undefined if there is none that this user may read. */
export function readProtectionFile<T>(path: string, version: number, lists: ReadonlyArray<keyof T>): T | undefined {
  const text = unless(UNRESOLVABLE, () => fs.readFileSync(path, "utf8"));
  if (text === undefined) return undefined;
  try {
    const saved = JSON.parse(text);
    if (saved.version > version) throw new NewerFormatError(path, saved.version);
    if (!lists.every((name) => Array.isArray(saved[name]))) throw new SyntaxError("a list is missing");
    return saved;
  } catch (cause) {
    if (cause instanceof NewerFormatError) throw cause;
    const advice =
      "Check with `cordwood doctor` that the settings protect each log that they should, and remove that file.";
    throw new CordwoodError(`${path} is damaged, so it is not known which logs were protected`, { advice, cause });
  }
}

export class FormerFolders {
  readonly path: string;
  #saved: KnownFolders | undefined;
  readonly #pathsByFolder = new Map<string, string[]>();

  constructor(dataDir: string) {
    this.path = join(dataDir, "spool", "protected-folders.json");
  }

  /** The paths that a folder had while a rule named it, or named a folder above it. */
  formerPathsOf(folder: string): string[] {
    const { former } = this.#read();
    if (former.length === 0) return [];
    const paths = this.#pathsByFolder.get(folder) ?? [];
    if (this.#pathsByFolder.has(folder)) return paths;
    const real = realFolder(folder);
    for (let above = real; above !== dirname(above); above = dirname(above)) {
      const inode = identityOf(above);
      paths.push(...former.flatMap(([path, known]) => (known === inode ? path + real.slice(above.length) : [])));
    }
    this.#pathsByFolder.set(folder, paths);
    return paths;
  }

  /** Adds, in memory, the folders that the patterns name. Gives the file's new text if any of those folders was new. */
  addFoldersOf(patterns: readonly string[]): string | undefined {
    const { present, former, error } = this.#read();
    if (error) throw error;
    const named = patterns
      .filter((pattern) => pattern.startsWith("/"))
      .flatMap((pattern) => expandWildcards(dirname(pattern.replace(/\*\*.*/s, "x"))));
    const known = new Set(present.map(([path]) => path));
    const added = [...new Set(named)].flatMap((path): NamedFolder[] => {
      const inode = known.has(path) ? undefined : identityOf(path);
      return inode ? [[path, inode]] : [];
    });
    if (added.length === 0) return undefined;
    const stillFormer = former.filter(([path, inode]) => !added.some((each) => each[0] === path && each[1] === inode));
    this.#saved = { present: [...present, ...added], former: stillFormer };
    const folders = [...stillFormer.slice(-MAX_FORMER_FOLDERS), ...this.#saved.present];
    return `${JSON.stringify({ version: VERSION, folders })}\n`;
  }

  #read(): KnownFolders {
    if (this.#saved) return this.#saved;
    try {
      const { folders = [] } = readProtectionFile<{ folders: NamedFolder[] }>(this.path, VERSION, ["folders"]) ?? {};
      const present = new Set(folders.filter(([path, inode]) => identityOf(path) === inode));
      this.#saved = { present: [...present], former: folders.filter((each) => !present.has(each)) };
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      this.#saved = { present: [], former: [], error };
    }
    return this.#saved;
  }
}
