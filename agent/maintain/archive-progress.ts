import { formatSize, plural } from "../../core/base/units.ts";
import type { Reporter } from "../system/reporter.ts";

/** Shows how many archives and bytes the work has read so far. The work calls `onArchive` after each archive. */
export function withArchiveProgress<T>(
  reporter: Reporter,
  activity: string,
  work: (onArchive: (storedBytes: number) => void) => Promise<T>,
): Promise<T> {
  let archives = 0;
  let bytes = 0;
  const onArchive = (storedBytes: number): void => {
    archives++;
    bytes += storedBytes;
  };
  const describe = (): string => `${activity}: ${plural(archives, "archive")}, ${formatSize(bytes)}`;
  return reporter.withStatus(describe, () => work(onArchive));
}
