import type { Compressor } from "../../core/storage/archive/compress.ts";
import type { Sealer } from "../seal/sealer.ts";
import type { Context } from "../system/context.ts";
import type { Messages } from "../system/messages.ts";

/** What the sources in the settings need to seal their logs during one run. */
export interface Collection {
  readonly context: Context;
  readonly messages: Messages;
  readonly sealer: Sealer;
  readonly compressor: Compressor;
  /** With `run --force`, a source that has an interval does not wait for it. */
  readonly isForced: boolean;
  /** True if the host is going down, so that no program will finish a line that it has begun. */
  readonly isShutdown: boolean;
  /** True if `watch` has started the run, and follows the containers itself. */
  readonly isFromWatch: boolean;
  /** When an earlier run last made a report. 0 when that is not known. */
  readonly lastReportMs: number;
}
