/** Opens a packed file layer by layer, and hands over each log in it as a plain scratch file. */
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { DamagedError } from "../../../core/base/errors.ts";
import { type ByteSource, borrowedChunks } from "../../../core/base/fs/byte-source.ts";
import { using, writeAll } from "../../../core/base/fs/durable.ts";
import { formatByContent, NoOutputError, type OpenFile, withContent } from "../content.ts";
import { packingOf } from "../packing.ts";
import type { PackedFile } from "./entry.ts";
import { UnpackLimitError, UnpackLimits } from "./limits.ts";
import { tarEntries } from "./tar.ts";

const MAX_NAME_CHARACTERS = 1024;
/** Programs that keep no times write 1970 in a tar and 1980 in a zip. */
const REAL_TIMES = { fromMs: Date.UTC(1981, 0, 1), untilMs: Date.UTC(9999, 0, 1) };
/** The extended attributes that macOS packs beside each file. */
const APPLE_DOUBLE = { name: /(^|\/)\._[^/]*$/, magic: "00051607" };

/** Where a member lies in the file on disk. */
export interface MemberPlace {
  /** Relative, and with no `..`. Empty for the content of the file on disk itself, as in gzip inside gzip. */
  readonly name: string;
  readonly writtenMs: number;
  /** True if the file on disk is known to hold no other member. */
  readonly isOnlyMember: boolean;
}

export interface MemberVisitor {
  /** `file` is plain, and is gone once the promise settles. */
  onMember(place: MemberPlace, file: OpenFile): Promise<void>;
  /** The member cannot be read, though the others may be. */
  onUnreadable(place: MemberPlace, cause: DamagedError): void;
}

interface MemberWalk extends MemberVisitor {
  readonly scratchFolder: string;
  readonly limits: UnpackLimits;
}

function withoutDotSteps(name: string): string {
  const steps = name.split("/");
  return steps.filter((step) => !["", ".", ".."].includes(step)).join("/");
}

/** An entry's place is where it would land if each packed file were unpacked in its own folder. */
function placeOf(parent: MemberPlace, entry: PackedFile): MemberPlace {
  const ownName = withoutDotSteps(entry.name.replaceAll("\0", ""));
  const hasRealTime = entry.writtenMs >= REAL_TIMES.fromMs && entry.writtenMs < REAL_TIMES.untilMs;
  return {
    name: ownName ? withoutDotSteps(join(dirname(parent.name), ownName).slice(-MAX_NAME_CHARACTERS)) : parent.name,
    writtenMs: hasRealTime ? entry.writtenMs : parent.writtenMs,
    isOnlyMember: parent.isOnlyMember && entry.isOnlyEntry,
  };
}

/** The scratch file has no name while it holds content, so no crash leaves text behind that is not redacted yet. */
function withScratchFile(
  walk: MemberWalk,
  fillFile: (fd: number) => Promise<void>,
  work: (file: OpenFile) => Promise<void>,
): Promise<void> {
  const path = join(walk.scratchFolder, randomUUID());
  return using(fs.openSync(path, "wx+", 0o600), async (fd) => {
    fs.unlinkSync(path);
    await fillFile(fd);
    await work({ fd, stats: fs.fstatSync(fd, { bigint: true }), format: undefined });
  });
}

async function copyTo(fd: number, source: ByteSource): Promise<void> {
  let position = 0;
  for await (const chunk of borrowedChunks(source)) {
    await writeAll(fd, chunk, position);
    position += chunk.length;
  }
}

function isAppleDouble({ name }: MemberPlace, { fd }: OpenFile): boolean {
  if (!APPLE_DOUBLE.name.test(name)) return false;
  const start = Buffer.alloc(4);
  return start.toString("hex", 0, fs.readSync(fd, start, 0, start.length, 0)) === APPLE_DOUBLE.magic;
}

async function visitEntries(
  walk: MemberWalk,
  entries: AsyncIterable<PackedFile>,
  parent: MemberPlace,
  layers: number,
): Promise<void> {
  walk.limits.checkLayers(layers);
  for await (const entry of entries) {
    walk.limits.countMember();
    const place = placeOf(parent, entry);
    try {
      await withScratchFile(
        walk,
        (fd) => copyTo(fd, entry.content),
        (file) => visitPlain(walk, file, place, layers),
      );
    } catch (error) {
      if (!(error instanceof DamagedError) || error instanceof UnpackLimitError || !place.name) throw error;
      walk.onUnreadable(place, error);
    }
  }
}

async function visitCompressed(walk: MemberWalk, file: OpenFile, place: MemberPlace, layers: number): Promise<void> {
  walk.limits.checkLayers(layers);
  const decompress = (fd: number): Promise<void> =>
    withContent(file, (content) => copyTo(fd, walk.limits.counting(content)));
  await withScratchFile(walk, decompress, (plain) => {
    if (plain.stats.size === 0n && file.format?.ownCommand)
      throw new NoOutputError(`${file.format.program} printed nothing`);
    return visitPlain(walk, plain, place, layers);
  });
}

function visitTar(walk: MemberWalk, file: OpenFile, place: MemberPlace, layers: number): Promise<void> {
  return withContent(file, (content) =>
    visitEntries(walk, tarEntries(file.format ? walk.limits.counting(content) : content, walk.limits), place, layers),
  );
}

/** `layers` is the number of layers that have been opened to reach the file. */
async function visitPlain(walk: MemberWalk, file: OpenFile, place: MemberPlace, layers: number): Promise<void> {
  switch (await packingOf(file)) {
    case "compressed":
      return visitCompressed(walk, { ...file, format: formatByContent(file.fd) }, place, layers + 1);
    case "tar":
      return visitTar(walk, file, place, layers + 1);
    case "zip":
      return visitEntries(walk, (await import("./zip.ts")).zipEntries(file.fd, walk.limits), place, layers + 1);
    case "unsupported":
      throw new DamagedError("it is packed with 7z, RAR, lzop or lzip, which is not supported");
    case undefined:
      if (!isAppleDouble(place, file)) await walk.onMember(place, file);
  }
}

/** Throws DamagedError when the file as a whole is cut short, corrupt or past a limit, also after some members. */
export async function forEachMember(file: OpenFile, scratchFolder: string, visitor: MemberVisitor): Promise<void> {
  const walk = { ...visitor, scratchFolder, limits: new UnpackLimits(Number(file.stats.size)) };
  const place = { name: "", writtenMs: Number(file.stats.mtimeMs), isOnlyMember: true };
  if (!file.format) return visitPlain(walk, file, place, 0);
  // A compressed tar is read as it is decompressed, so that it needs scratch room for only one member at a time.
  if (!file.format.ownCommand && (await packingOf(file)) === "tar") return visitTar(walk, file, place, 2);
  return visitCompressed(walk, file, place, 1);
}
