import fs from "node:fs";
import { DamagedError, reason } from "../../../core/base/errors.ts";
import { using } from "../../../core/base/fs/durable.ts";
import { describeLooseFile } from "../../seal/loose-file.ts";
import { type SealRequest, UNREADABLE_MEMBER_ADVICE } from "../../seal/prepare-file.ts";
import { isUnchanged } from "../../system/files/fingerprint.ts";
import { HARD_LINK_ADVICE, isHardLinkSafe } from "../../system/files/hard-links.ts";
import { openRegular } from "../../system/files/new-file.ts";
import type { Collection } from "../collection.ts";
import { originOfSourceFile, type SourceFile } from "./find.ts";

/** Has the sealer accept what is not yet sealed of a file. A closed file that has changed is left for a later run. */
export async function sealSourceFile(
  { context, sealer, compressor, messages }: Collection,
  found: SourceFile,
  { neighbours, mayGrow, isBeingWritten }: Pick<SealRequest, "neighbours" | "mayGrow" | "isBeingWritten">,
): Promise<void> {
  const { folder, name, path } = found;
  const isAsBefore = (before: fs.BigIntStats, now: fs.BigIntStats | undefined): boolean =>
    isBeingWritten ? now?.ino === before.ino && now.size >= before.size : isUnchanged(before, now);
  if (!isAsBefore(found.stats, folder.stat(name))) return;
  const finder = { context, opened: sealer.opened };
  const subject = { path, origin: originOfSourceFile(finder, found), input: "source" } as const;
  if (!isHardLinkSafe(folder, found.stats)) {
    messages.warn(`${path} is not archived, because it has a second hard link`, HARD_LINK_ADVICE);
    return sealer.markSkipped({ ...subject, stats: found.stats }, "hard link");
  }
  const { fd, stats } = openRegular(folder, name, fs.constants.O_RDONLY, found.stats.nlink > 1n);
  await using(fd, async () => {
    if (!isAsBefore(found.stats, stats)) return;
    try {
      const file = await describeLooseFile(fd, stats, path);
      const prepared = await sealer.prepareFile({
        ...subject,
        file,
        neighbours,
        mayGrow,
        isBeingWritten,
        past: { kind: "unknown" },
        originOfMember: ({ loosePath }) => originOfSourceFile(finder, found, loosePath),
        compress: (content) => compressor.blocks(content),
      });
      if (!isAsBefore(stats, fs.fstatSync(fd, { bigint: true }))) return sealer.discard(prepared);
      sealer.accept(prepared);
      for (const { message } of prepared.unreadable ?? [])
        messages.warn(`cannot archive ${message}`, UNREADABLE_MEMBER_ADVICE);
    } catch (cause) {
      if (!(cause instanceof DamagedError)) throw cause;
      const advice = "It is never removed. Decompress what can be saved of it, and `cordwood import` that.";
      messages.warn(`cannot archive ${path}: ${reason(cause)}`, cause.advice ?? advice);
      sealer.markSkipped({ ...subject, stats }, "damaged");
    }
  });
}
