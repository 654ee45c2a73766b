import { compareText } from "../text.ts";
import { type Archive, timesOf } from "./archive.ts";

/** The archives that one rotated file became, by part number. A filter or a loss can leave gaps. */
export type RotatedFile = readonly [Archive, ...Archive[]];

function compareWritten({ manifest: a }: Archive, { manifest: b }: Archive): number {
  if (!a || !b) return 0;
  const bySealing =
    a.chain.id === b.chain.id ? a.chain.sequence - b.chain.sequence : compareText(a.sealedAt, b.sealedAt);
  return compareText(a.lastWrite, b.lastWrite) || a.repeat - b.repeat || a.part - b.part || bySealing;
}

function goesOn(file: RotatedFile, { manifest: next }: Archive): boolean {
  const last = file.at(-1)?.manifest;
  if (!last || !next || last.lastPart) return false;
  return last.lastWrite === next.lastWrite && last.repeat === next.repeat && last.part < next.part;
}

function compareOldestLine([a]: RotatedFile, [b]: RotatedFile): number {
  return compareText(timesOf(a).from, timesOf(b).from);
}

/** Whether each file has stamps, and none from before the end of the file before it. */
function followEachOther(files: readonly RotatedFile[]): boolean {
  return files.every(
    ([{ entry }], at) =>
      entry?.timeSource === "stamps" && (files[at - 1] ?? []).every((part) => timesOf(part).to <= entry.from),
  );
}

/**
 * Files that were all there before the first was sealed may be copies, whose last-write times tell only the order of
 * copying. Stamps that leave no doubt put those in order instead.
 */
function withCopiesInOrder(files: readonly RotatedFile[]): readonly RotatedFile[] {
  const [firstSealedAt = ""] = files.map(([{ manifest }]) => manifest?.sealedAt ?? "").sort(compareText);
  const found = files.filter(([{ manifest }]) => manifest && manifest.lastWrite < firstSealedAt);
  const byStamps = found.toSorted(compareOldestLine);
  return followEachOther(byStamps) ? [...byStamps, ...files.slice(found.length)] : files;
}

/** One log's rotated files, in the order in which they were written. */
function filesOfLog(archives: Archive[]): readonly RotatedFile[] {
  const files: [Archive, ...Archive[]][] = [];
  for (const archive of archives.sort(compareWritten)) {
    const file = archive.manifest?.part === 1 ? undefined : files.find((known) => goesOn(known, archive));
    if (file) file.push(archive);
    else files.push([archive]);
  }
  return withCopiesInOrder(files);
}

/**
 * Orders archives by their oldest line. Stamps can be wrong, so they only decide where each log has its turns: a
 * log's own files fill those turns in the order in which they were written.
 */
export function inTimeOrder(archives: readonly Archive[]): RotatedFile[] {
  const logs = new Map<string, Archive[]>();
  for (const archive of archives) {
    const name = JSON.stringify([archive.stream, archive.host, archive.manifest?.source ?? archive.key]);
    const known = logs.get(name);
    if (known) known.push(archive);
    else logs.set(name, [archive]);
  }
  const turns = [...logs].flatMap(([name, members]) => {
    const files = filesOfLog(members);
    const starts = files.map(([first]) => timesOf(first).from).sort(compareText);
    return files.map((file, at) => ({ file, rank: `${starts[at]} ${name}` }));
  });
  return turns.sort((a, b) => compareText(a.rank, b.rank)).map(({ file }) => file);
}
