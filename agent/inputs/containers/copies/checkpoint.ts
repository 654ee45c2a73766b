/**
 * How far each container has been copied, and how long each copy is. One file holds both facts, so that they still
 * agree after a crash. docs/internals/format.md specifies it.
 */
import fs from "node:fs";
import { join } from "node:path";
import { DamagedError, NewerFormatError, unlessMissing, withErrorContext } from "../../../../core/base/errors.ts";
import type { Checksummed } from "../../../spool/live-cursors.ts";
import type { OpenLine } from "../records.ts";
import type { Description } from "../runtimes/runtime.ts";

const VERSION = 1;

/** The place in the content of one of the runtime's files, which may be renamed and compressed meanwhile. */
export interface FilePosition {
  readonly run: number;
  inode: string;
  /** The content's first bytes, by which it is recognized in another file. */
  head: Checksummed;
  offset: number;
  /** True if the runtime has stopped writing to the file, and all of it is copied. */
  isComplete: boolean;
}

export interface SavedContainer {
  readonly description: Description;
  readonly files: readonly FilePosition[];
  readonly openLines: readonly OpenLine[];
  readonly lastTime?: string | undefined;
}

/** The copy that a log's lines are being added to. Bytes past `bytes` do not count. */
export interface OpenCopy {
  readonly log: string;
  readonly number: number;
  readonly bytes: number;
  readonly openedMs: number;
}

export interface Notice {
  readonly message: string;
  readonly advice: string;
}

/** What the follower found, for runs and `status`. */
export interface SourceStatus {
  readonly source: string;
  readonly containers: number;
  /** What the runtime's files hold that is not copied yet. A compressed file counts with its own size. */
  readonly waitingBytes: number;
  readonly apiProblem?: string | undefined;
}

export interface CopiesCheckpoint {
  /** A copy with this number or a higher one was begun after the checkpoint, and is not committed. */
  readonly nextNumber: number;
  readonly open: readonly OpenCopy[];
  /** By the source's name and the container's folders, with slashes between them. */
  readonly containers: Readonly<Record<string, SavedContainer>>;
  /** By the source's name, the inode that its directory had when it last held a container. */
  readonly directories?: Readonly<Record<string, string | undefined>> | undefined;
  /** The latest reports of lines that could not be kept. No two have the same time. */
  readonly gaps: ReadonlyArray<Notice & { readonly atMs: number }>;
  /** What keeps lines from being copied at present. */
  readonly problems: readonly Notice[];
  readonly sources: readonly SourceStatus[];
}

export const copiesFolder = (dataDir: string): string => join(dataDir, "containers");
export const lockPath = (dataDir: string): string => join(copiesFolder(dataDir), "lock");
export const checkpointPath = (dataDir: string): string => join(copiesFolder(dataDir), "checkpoint.json");

export const encodeCheckpoint = (checkpoint: CopiesCheckpoint): string =>
  `${JSON.stringify({ version: VERSION, ...checkpoint })}\n`;

function parsedOrUndefined(text: string): (Partial<CopiesCheckpoint> & { version?: unknown }) | undefined {
  try {
    return JSON.parse(text) ?? undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Undefined when there is none. Throws DamagedError or NewerFormatError. */
export function readCheckpoint(dataDir: string): CopiesCheckpoint | undefined {
  const path = checkpointPath(dataDir);
  const text = withErrorContext(`cannot read ${path}`, () => unlessMissing(() => fs.readFileSync(path, "utf8")));
  if (text === undefined) return undefined;
  const { version, nextNumber, open, containers, directories, gaps, problems, sources } = parsedOrUndefined(text) ?? {};
  if (typeof version === "number" && version > VERSION) throw new NewerFormatError(path, version);
  if (version === VERSION && nextNumber && open && containers && gaps && problems && sources)
    return { nextNumber, open, containers, directories, gaps, problems, sources };
  throw new DamagedError(`${path} is damaged`, {
    advice: "It is replaced, and the lines that the runtime still has are archived a second time.",
  });
}
