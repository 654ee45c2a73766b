import type { RotateResult } from "../inputs/rotate/rotate.ts";
import type { Queue } from "../spool/queue.ts";

export interface ReportedRun extends Pick<RotateResult, "outcomes" | "failures"> {
  readonly isShutdown: boolean;
  /** False when the store has just failed to take the spool. */
  readonly isShipped: boolean;
  /** Where the report waits to be shipped. Undefined when the spool could not be opened. */
  readonly queue: Queue | undefined;
}
