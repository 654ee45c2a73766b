/** Counts the archives that were selected or left out by an assumed time span, and tells the user. */
import { plural } from "../../base/units.ts";
import type { UndatedFit } from "./time-span.ts";

/**
 * "unscanned" is an archive that a listing leaves out because its lines have not been read. "no-identity" is an
 * encrypted archive that was last written shortly before the range, and that a reader cannot open.
 */
export type AssumedFit = UndatedFit | "unscanned" | "no-identity";

/** What a warning's advice asks for, so that a reader that has no flags can offer it in its own way. */
export type Remedy = "include-undated" | "give-identity";

type OnWarning = (message: string, advice?: string, remedy?: Remedy) => void;

export const DATE_UNDATED_ARCHIVES =
  'To date them, set time_format for the log, and run "cordwood redate --time-format".';
const undated = (count: number): string => `${plural(count, "undated archive")} (no timestamps could be read)`;

const LEFT_OUT_WARNINGS: Partial<Record<AssumedFit, (count: number) => Parameters<OnWarning>>> = {
  "start-unknown": (count) => [
    `left out ${undated(count)}, last written outside the time range, that may have lines in it`,
    `Add --include-undated to read them. ${DATE_UNDATED_ARCHIVES}`,
    "include-undated",
  ],
  "starts-later": (count) => [
    `left out ${undated(count)}, assumed to start after the time range, at the log's previous rotation`,
    "A log that keeps lines when it is rotated, or was copied, can have older lines. To read them, end the range later.",
  ],
  unscanned: (count) => [
    `left out ${plural(count, "archive")}, encrypted or not indexed yet, that may have lines in the time range`,
    'Widen the range, or have their times read by "cordwood maintain", with --identity FILE for encrypted archives.',
  ],
  "no-identity": (count) => [
    `left out ${plural(count, "encrypted archive")}, last written in the day before the time range`,
    "If their timestamps are ahead of the host's clock, they may have lines in it. Add --identity FILE to read them.",
    "give-identity",
  ],
};

export class AssumedSpans {
  readonly #counts = new Map<AssumedFit, number>();

  readonly add = (fit: AssumedFit): void => void this.#counts.set(fit, (this.#counts.get(fit) ?? 0) + 1);

  /** Warns of the archives that were left out. For a command that takes whole archives. */
  warnOfLeftOut(onWarning: OnWarning | undefined): void {
    for (const [fit, warningFor] of Object.entries(LEFT_OUT_WARNINGS)) {
      const count = this.#counts.get(fit as AssumedFit);
      if (count) onWarning?.(...warningFor(count));
    }
  }

  /** Warns as a command must that picks single lines by their time, which is not possible in an undated archive. */
  warnOfLines(onWarning: OnWarning | undefined): void {
    const count = this.#counts.get("partly");
    if (count)
      onWarning?.(
        `all lines of ${undated(count)} count as in the time range, though some may not be`,
        DATE_UNDATED_ARCHIVES,
      );
    this.warnOfLeftOut(onWarning);
  }
}
