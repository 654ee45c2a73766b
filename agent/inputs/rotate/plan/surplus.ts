/** Picks the rotated files that are removed whether or not their log is rotated. */
import type { LogrotateOptions } from "../../../logrotate/options.ts";
import type { KnownRotatedFile } from "./plan.ts";

export interface SizedFile extends KnownRotatedFile {
  readonly sizeBytes: number;
}

/** The `.held` files whose number is past `rotate N`, or that are older than all the files that the config keeps. */
export function outlivedHeldFiles(
  files: readonly KnownRotatedFile[],
  { rotateCount, start, dateExt }: LogrotateOptions,
): string[] {
  if (rotateCount < 0) return [];
  const kept = files.filter((file) => !file.isHeld);
  const isOutlived = (held: KnownRotatedFile): boolean =>
    rotateCount === 0 ||
    (!dateExt && (held.number ?? 0) >= start + rotateCount) ||
    (kept.length >= rotateCount && kept.every((file) => file.writtenMs >= held.writtenMs));
  return files.filter((file) => file.isHeld && isOutlived(file)).map((file) => file.name);
}

/** The oldest files that must go for the rest to fit in `maxBytes`. */
export function filesOverCap(files: readonly SizedFile[], maxBytes: number): string[] {
  let excess = files.reduce((sum, file) => sum + file.sizeBytes, -maxBytes);
  const over: string[] = [];
  for (const file of oldestFirst(files)) {
    if (excess <= 0) break;
    over.push(file.name);
    excess -= file.sizeBytes;
  }
  return over;
}

export function oldestFirst<T extends KnownRotatedFile>(files: readonly T[]): T[] {
  return files.toSorted((a, b) => a.writtenMs - b.writtenMs || (b.number ?? 0) - (a.number ?? 0));
}
