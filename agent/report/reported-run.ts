import type { RotateResult } from "../inputs/rotate/rotate.ts";
import type { Queue } from "../spool/queue.ts";

export interface ReportedRun extends Pick<RotateResult, "outcomes" | "failures"> {
  readonly isShutdown: boolean;
  /** False when shipping the spool has just failed. */
  readonly isShipped: boolean;
  /** Where the report waits to be shipped. Undefined when the spool could not be opened. */
  readonly queue: Queue | undefined;
}
