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

/** One log's rotated files, in the order in which they were written. */
function filesOfLog(archives: Archive[]): RotatedFile[] {
  const files: [Archive, ...Archive[]][] = [];
  for (const archive of archives.sort(compareWritten)) {
    const file = archive.manifest?.part === 1 ? undefined : files.find((known) => goesOn(known, archive));
    if (file) file.push(archive);
    else files.push([archive]);
  }
  return files;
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
