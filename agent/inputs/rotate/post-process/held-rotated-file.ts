import type { Log, RotatedFileOnDisk } from "../log.ts";
import type { Uses } from "../services.ts";
import type { WaitServices } from "../wait-for-writers.ts";

export type MovedFileServices = WaitServices & Uses<"context" | "archiving">;

export interface HeldRotatedFile {
  readonly log: Log;
  readonly file: RotatedFileOnDisk;
  readonly fd: number;
  /** This run has just rotated the log to this file. */
  readonly isNew: boolean;
}
