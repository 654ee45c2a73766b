/** Warns about configs that behave differently when run every five minutes instead of once a day. */
import { formatExactSize } from "../../../core/base/units.ts";
import type { ConfigBlock } from "../../logrotate/blocks.ts";
import type { LogrotateOptions } from "../../logrotate/options.ts";

export interface PaceWarning {
  readonly message: string;
  readonly advice: string;
}

function sizeLimit({ criterion, maxSizeBytes }: LogrotateOptions): number | undefined {
  return criterion.kind === "size" ? criterion.bytes : maxSizeBytes || undefined;
}

const isUnderADay = ({ criterion }: LogrotateOptions): boolean =>
  criterion.kind === "hourly" || criterion.kind === "minutes";

/**
 * True if the log can rotate twice within one period of its `dateformat`, so that both files would get the same name.
 */
function sharesNames(options: LogrotateOptions): boolean {
  const format = options.dateFormat ?? (options.criterion.kind === "hourly" ? "%H" : "");
  const isOften = sizeLimit(options) !== undefined || options.criterion.kind === "minutes";
  return options.dateExt && (isOften ? !/%[sMS]/.test(format) : isUnderADay(options) && !/%[sH]/.test(format));
}

const MORE_ROTATIONS = "The archive keeps every rotated file; raise rotate to keep as many days on the host.";

const CHANGES: ReadonlyArray<(options: LogrotateOptions) => PaceWarning | false> = [
  (options) => {
    const bytes = sizeLimit(options);
    const directive = options.criterion.kind === "size" ? "size" : "maxsize";
    const message = `${directive} now rotates it as soon as it reaches ${formatExactSize(bytes ?? 0)}, not once a day at most`;
    return bytes !== undefined && { message, advice: MORE_ROTATIONS };
  },
  (options) =>
    isUnderADay(options) && {
      message: `${options.criterion.kind} now takes effect, where a daily job made it daily`,
      advice: MORE_ROTATIONS,
    },
  (options) =>
    sharesNames(options) && {
      message: "dateext gives two rotations in a row the same name, and the second then fails",
      advice: "Add: dateformat -%Y%m%d-%s",
    },
  (options) =>
    options.copy &&
    !options.copyTruncate &&
    sizeLimit(options) !== undefined && {
      message: "copy leaves the log over its size limit, so every run copies it again",
      advice: "Use copytruncate, or daily with no size limit.",
    },
];

export function paceWarnings(blocks: readonly ConfigBlock[]): PaceWarning[] {
  return blocks.flatMap(({ place, pattern, options }) =>
    CHANGES.flatMap((change) => change(options) || []).map(({ message, advice }) => ({
      message: `${place} (${pattern.trim().split("\n")[0]}): ${message}`,
      advice,
    })),
  );
}
