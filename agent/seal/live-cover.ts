/**
 * Finds out which lines of a file that is being sealed were shipped live, so that its archives can say so. A wrong
 * claim would let upkeep delete the only copy of a line. So the file's content must match a cursor's checksum.
 */
import fs from "node:fs";
import { basename } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { borrowedChunks, fileSource } from "../../core/base/fs/byte-source.ts";
import { using } from "../../core/base/fs/durable.ts";
import { countNewlines } from "../../core/base/lines.ts";
import { osPath } from "../../core/base/text.ts";
import { joinedCrc32 } from "../../core/storage/archive/crc.ts";
import type { LiveCover } from "../../core/storage/archive/format.ts";
import { lineOfMark } from "../../core/storage/archive/live-marks.ts";
import { UNREACHABLE } from "../spool/destinations/find-store.ts";
import type { LiveCursor, LiveCursors } from "../spool/live-cursors.ts";
import { inodeOf } from "../system/files/fingerprint.ts";
import { RunningChecksum } from "./checksum.ts";
import { type OpenFile, withContent } from "./content.ts";
import { hasAnchors } from "./live-anchors.ts";
import { markingAfterCut, markingFor } from "./live-marks.ts";
import type { FileFacts } from "./sealed-start.ts";

const { O_RDONLY, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY } = fs.constants;

/** The file's content up to some offset. */
interface Prefix {
  readonly bytes: number;
  readonly crc32: number;
  readonly lines: number;
}

/** Gives the prefix up to one of the measured offsets, or the whole content if that is shorter. */
type PrefixAt = (offset: number) => Prefix;

export interface LiveMatch {
  /**
   * The live lines that the new archives will hold. The new archives have only the content that was not sealed before.
   */
  readonly cover: LiveCover | undefined;
  /** Ends or moves the cursor. Call it when the file is accepted. */
  save(): void;
}

/** Reads the content once, as far as the largest offset. */
function measure(file: OpenFile, offsets: readonly number[]): Promise<PrefixAt> {
  return withContent({ ...file, onRead: undefined }, async (source) => {
    const checksum = new RunningChecksum();
    const prefixes = new Map<number, Prefix>();
    let lines = 0;
    for (const offset of offsets.toSorted((a, b) => a - b)) {
      for await (const chunk of borrowedChunks(checksum.reading(source, offset))) lines += countNewlines(chunk);
      prefixes.set(offset, { bytes: checksum.bytes, crc32: checksum.crc32, lines });
    }
    return (offset) => prefixes.get(offset) ?? { bytes: checksum.bytes, crc32: checksum.crc32, lines };
  });
}

/** Runs `check` on the cursor's own file. False when that file is no longer at its path. */
async function checkOwnFile(cursor: LiveCursor, check: (fd: number) => boolean | Promise<boolean>): Promise<boolean> {
  const flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
  for (const path of [cursor.path, cursor.realPath ?? []].flat()) {
    const fd = unless([...UNREACHABLE, "ELOOP", "ENXIO"], () => fs.openSync(osPath(path), flags));
    if (fd === undefined) continue;
    const isOwn = (): boolean => inodeOf(fs.fstatSync(fd, { bigint: true })) === cursor.inode;
    if (await using(fd, async () => isOwn() && check(fd))) return true;
  }
  return false;
}

function startsWith(cursor: LiveCursor, bytes: number, crc32: number): Promise<boolean> {
  return checkOwnFile(cursor, async (fd) => {
    const found = await new RunningChecksum().readUpTo(fileSource(fd), bytes);
    return found.bytes === bytes && found.crc32 === crc32;
  });
}

const isCopyOf = ({ past }: FileFacts, cursor: LiveCursor): boolean =>
  past.kind === "copied" && past.log?.inode === cursor.inode;
const isSameOrCopy = (facts: FileFacts, cursor: LiveCursor): boolean =>
  facts.inode === cursor.inode || isCopyOf(facts, cursor);

/** Each log's path, by the inode of its cursor, and by its file name if the log is no longer at that path. */
const pathsOfLogs = new WeakMap<LiveCursors, Map<string, string[]>>();

/** The cursors that a rotated file's log may have had at another path. All cursors are examined only once a run. */
function cursorsBeforeMove(cursors: LiveCursors, facts: FileFacts): LiveCursor[] {
  let paths = pathsOfLogs.get(cursors);
  if (!paths) {
    paths = new Map();
    for (const { inode, origin } of cursors.list()) {
      const names = fs.existsSync(osPath(origin.source)) ? [inode] : [inode, basename(origin.source)];
      for (const name of names) paths.set(name, [...(paths.get(name) ?? []), origin.source]);
    }
    pathsOfLogs.set(cursors, paths);
  }
  const logInode = (facts.past.kind === "copied" && facts.past.log?.inode) || facts.inode;
  const found = paths.get(logInode) ?? paths.get(basename(facts.origin.source));
  return [...new Set(found)].flatMap((source) => cursors.list(source));
}

/** The cursors that the file may have come from, the likeliest first. */
async function candidatesFor(cursors: LiveCursors, facts: FileFacts): Promise<LiveCursor[]> {
  const { host, stream, source } = facts.origin;
  const found: LiveCursor[] = [];
  // Rotation knows a file's log. A program that rotates its own files may give them any name.
  const known = cursors.list(facts.input === "rotation" ? source : undefined);
  for (const cursor of known.length > 0 ? known : cursorsBeforeMove(cursors, facts)) {
    const isSameHost = cursor.origin.host === host || facts.isOwnHost?.(cursor.origin.host) === true;
    // An import under another name does not rename the host.
    if (!isSameHost && facts.input === "import") continue;
    const isLike = cursor.origin.stream === stream || basename(cursor.origin.source) === basename(source);
    const isOfSameLog = cursor.origin.source === source || (isSameHost && isLike);
    // A file that another program made, as by compressing, can hold the cursor's lines only if the cursor's own file is
    // gone or was emptied.
    const mayBeSuccessor = async (): Promise<boolean> =>
      isOfSameLog && cursor.bytes > cursor.from && !(await checkOwnFile(cursor, (fd) => hasAnchors(fd, cursor)));
    if (isSameOrCopy(facts, cursor) || (await mayBeSuccessor())) found.push(cursor);
  }
  const rank = (cursor: LiveCursor): number => Number(!isSameOrCopy(facts, cursor));
  return found.sort((a, b) => rank(a) - rank(b) || b.bytes - a.bytes || b.startedMs - a.startedMs);
}

/** The generation's line that holds the byte at an offset. An offset before `from` gives the first line. */
function lineAt(cursor: LiveCursor, prefixAt: PrefixAt, offset: number): number {
  return cursor.fromLine + Math.max(prefixAt(offset).lines - prefixAt(cursor.from).lines, 0);
}

function coverOf(cursor: LiveCursor, host: string, prefixAt: PrefixAt, sealedBytes: number): LiveCover | undefined {
  const fromLine = lineAt(cursor, prefixAt, sealedBytes);
  const toLine = lineAt(cursor, prefixAt, cursor.bytes);
  const atLine = Math.max(prefixAt(cursor.from).lines - prefixAt(sealedBytes).lines, 0);
  if (fromLine >= toLine) return undefined;
  const lines = { generation: cursor.generation, fromLine, toLine, atLine };
  if (!cursor.marking) return lines;
  const { marks, formerHosts } = markingFor(cursor, host);
  const others = formerHosts.filter((former) => former.host !== host && lineOfMark(former.proof) > fromLine);
  return { ...lines, marks: marks.join(" "), formerHosts: others.length > 0 ? others : undefined };
}

/**
 * `keep_tail`, and `copytruncate` of a busy log, copy only the first of the lines that were shipped live. This gives
 * the cursor for the lines that stay in the log. Undefined if no checksum confirms that the copy holds those first
 * lines.
 */
async function cursorAfterCopy(
  cursor: LiveCursor,
  facts: FileFacts,
  prefixAt: PrefixAt,
): Promise<LiveCursor | undefined> {
  const copy = prefixAt(cursor.bytes);
  const fromLine = lineAt(cursor, prefixAt, cursor.bytes);
  const hasEarlierTick = cursor.earlier.some(
    ([bytes, crc32]) => bytes <= copy.bytes && prefixAt(bytes).crc32 === crc32,
  );
  if (facts.past.kind === "copied" && facts.past.logKeepsContent) {
    const isStart = hasEarlierTick || (await startsWith(cursor, copy.bytes, copy.crc32));
    return isStart ? { ...cursor, from: Math.max(cursor.from, copy.bytes), fromLine } : undefined;
  }
  // CRC-32 is linear, so the checksums of the whole and of its start give that of the rest.
  const restCrc32Of = (bytes: number, crc32: number): number => joinedCrc32(copy.crc32, crc32, bytes - copy.bytes);
  const bytes = cursor.bytes - copy.bytes;
  const crc32 = restCrc32Of(cursor.bytes, cursor.crc32);
  if (!hasEarlierTick && !(await startsWith(cursor, bytes, crc32))) return undefined;
  return {
    ...cursor,
    from: Math.max(cursor.from - copy.bytes, 0),
    fromLine,
    bytes,
    crc32,
    head: undefined,
    marking: cursor.marking && markingAfterCut(cursor.marking, copy),
    zeros: undefined,
    size: Math.max(cursor.size - copy.bytes, 0),
    tail: bytes < cursor.tail[0] ? [bytes, crc32] : cursor.tail,
    earlier: cursor.earlier.flatMap(([at, sum]) => (at > copy.bytes ? [[at - copy.bytes, restCrc32Of(at, sum)]] : [])),
  };
}

/**
 * A restore gives a log a new inode, and rotation may copy that log before a live tick has moved the log's cursor to
 * the new inode.
 */
function withPresentInode(cursor: LiveCursor, { past, origin }: FileFacts): LiveCursor {
  const log = past.kind === "copied" && cursor.path === origin.source ? past.log : undefined;
  return log ? { ...cursor, inode: log.inode } : cursor;
}

/** `sealedBytes` is the length of the file's start that is sealed already. */
export async function matchLiveLines(
  cursors: LiveCursors,
  { file, facts, sealedBytes }: { readonly file: OpenFile; readonly facts: FileFacts; readonly sealedBytes: number },
): Promise<LiveMatch | undefined> {
  const candidates = await candidatesFor(cursors, facts);
  if (candidates.length === 0) return undefined;
  const offsets = candidates.flatMap(({ from, bytes, earlier }) => [from, bytes, ...earlier.map(([at]) => at)]);
  const prefixAt = await measure(file, [...offsets, sealedBytes, sealedBytes + 1]);
  // A file with nothing new, such as the compressed form of a sealed file, may start like the log by chance.
  const hasNewContent = prefixAt(sealedBytes + 1).bytes > sealedBytes;
  const isJustCopied = facts.past.kind === "copied" && facts.past.isByThisRun;
  if (!hasNewContent && !isJustCopied) return undefined;
  const whole = candidates.find(
    ({ bytes, crc32 }) => prefixAt(bytes).bytes === bytes && prefixAt(bytes).crc32 === crc32,
  );
  const { host } = facts.origin;
  if (whole) {
    const cover = coverOf(whole, host, prefixAt, sealedBytes);
    return { cover: cover && { ...cover, endsGeneration: true }, save: () => cursors.remove(whole) };
  }
  for (const found of candidates.toSorted((a, b) => b.startedMs - a.startedMs)) {
    const cursor = withPresentInode(found, facts);
    const { bytes } = prefixAt(cursor.bytes);
    const isShorterCopy = bytes > 0 && bytes < cursor.bytes && isCopyOf(facts, cursor);
    const rest = isShorterCopy && (await cursorAfterCopy(cursor, facts, prefixAt));
    if (rest) return { cover: coverOf(cursor, host, prefixAt, sealedBytes), save: () => cursors.save(rest) };
  }
  return undefined;
}
