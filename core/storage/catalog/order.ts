import { compareText } from "../../base/text.ts";
import { type Archive, entryOf } from "./archive.ts";
import { timeSpanOf } from "./time-span.ts";

/** The archives that one rotated file became, by part number. A filter or a loss can leave gaps. */
export type ArchivedFile = readonly [Archive, ...Archive[]];

function compareWriteOrder({ manifest: a }: Archive, { manifest: b }: Archive): number {
  if (!a || !b) return 0;
  const bySealing =
    a.chain.id === b.chain.id ? a.chain.sequence - b.chain.sequence : compareText(a.sealedAt, b.sealedAt);
  return compareText(a.lastWrite, b.lastWrite) || a.repeat - b.repeat || a.part - b.part || bySealing;
}

function isNextPartOf(file: ArchivedFile, { manifest: next }: Archive): boolean {
  const last = file.at(-1)?.manifest;
  if (!last || !next || last.lastPart) return false;
  return last.lastWrite === next.lastWrite && last.repeat === next.repeat && last.part < next.part;
}

function compareOldestLine([a]: ArchivedFile, [b]: ArchivedFile): number {
  return timeSpanOf(a).fromMs - timeSpanOf(b).fromMs;
}

/** True if every file has timestamps, and no file starts before the previous file ends. */
function haveDisjointTimes(files: readonly ArchivedFile[]): boolean {
  return files.every(
    ([first], at) =>
      entryOf(first)?.timeSource === "stamps" &&
      (files[at - 1] ?? []).every((part) => timeSpanOf(part).toMs <= timeSpanOf(first).fromMs),
  );
}

/**
 * Files that already existed when the log's first archive was sealed may be copies, whose last-write times show only
 * the order of copying. If the timestamps in their lines do not overlap, those files are sorted by timestamp instead.
 */
function sortCopiedFilesByTime(files: readonly ArchivedFile[]): readonly ArchivedFile[] {
  const [firstSealedAt = ""] = files.map(([{ manifest }]) => manifest?.sealedAt ?? "").sort(compareText);
  const found = files.filter(([{ manifest }]) => manifest && manifest.lastWrite < firstSealedAt);
  const byStamps = found.toSorted(compareOldestLine);
  return haveDisjointTimes(byStamps) ? [...byStamps, ...files.slice(found.length)] : files;
}

/** One log's rotated files, in the order in which they were written. */
function filesOfLog(archives: Archive[]): readonly ArchivedFile[] {
  const files: [Archive, ...Archive[]][] = [];
  for (const archive of archives.sort(compareWriteOrder)) {
    const file = archive.manifest?.part === 1 ? undefined : files.find((known) => isNextPartOf(known, archive));
    if (file) file.push(archive);
    else files.push([archive]);
  }
  return sortCopiedFilesByTime(files);
}

/**
 * Groups archives into rotated files, and sorts the files by their oldest line. The timestamps in lines can be wrong,
 * so they decide only how the files of different logs interleave. One log's files always come in the order in which
 * they were written: a wrong clock can put a file at an odd place among other logs' files, but never reorders its own
 * log.
 */
export function inTimeOrder(archives: readonly Archive[]): ArchivedFile[] {
  const logs = new Map<string, Archive[]>();
  for (const archive of archives) {
    const name = JSON.stringify([archive.stream, archive.host, archive.manifest?.source ?? archive.key]);
    const known = logs.get(name);
    if (known) known.push(archive);
    else logs.set(name, [archive]);
  }
  const ranked = [...logs].flatMap(([name, members]) => {
    const files = filesOfLog(members);
    const starts = files.map(([first]) => timeSpanOf(first).fromMs).sort((a, b) => a - b);
    return files.map((file, at) => ({ file, name, startMs: starts[at] ?? 0 }));
  });
  return ranked.sort((a, b) => a.startMs - b.startMs || compareText(a.name, b.name)).map(({ file }) => file);
}
