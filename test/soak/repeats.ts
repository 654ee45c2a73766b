/**
 * The one repeat that the soak can explain. When the clock leaps by a day, upkeep takes a host for dead and archives its
 * live lines. The host then archives them too, as docs/guides/live.md says.
 */
import { DAY_MS } from "../../core/base/units.ts";

/** A process notices a step of the clock within a second, and offsets are rounded to a second. */
const SLACK_MS = 2000;

/**
 * True if the clock gained a day between the last write of the archive's lines and its upload. The archive's own
 * `sealedAt` cannot tell: the clock may step back between upkeep's decision and the sealing.
 */
function followsLeap({ writtenMs, storedMs }, history) {
  // A script gives some rotated files the host's time, which does not say when they were really written.
  const sinceMs = history[0].fromMs <= writtenMs && writtenMs <= storedMs + SLACK_MS ? writtenMs : -Infinity;
  const clocks = history.filter(
    ({ fromMs }, at) => fromMs <= storedMs + SLACK_MS && (history[at + 1]?.fromMs ?? Infinity) + SLACK_MS >= sinceMs,
  );
  return clocks.some((earlier, at) => clocks.slice(at).some((later) => later.offsetMs - earlier.offsetMs >= DAY_MS));
}

/**
 * Gives the text of every archive, less one copy of each line that both its host and, after a leap, upkeep archived.
 * Any other repeat stays in `texts`. `history` is that of the soak's clock.
 */
export function withoutExplainedRepeats(archives, history) {
  const linesOf = ({ text }) => text.split(/(?<=\n)/);
  const mayRepeatOnce = new Set(archives.filter(({ isByUpkeep }) => !isByUpkeep).flatMap(linesOf));
  const sizeBefore = mayRepeatOnce.size;
  const texts = archives.map((archive) => {
    if (!archive.isByUpkeep || !followsLeap(archive, history)) return archive.text;
    return linesOf(archive)
      .filter((line) => !mayRepeatOnce.delete(line))
      .join("");
  });
  return { texts: texts.filter(Boolean), explained: sizeBefore - mayRepeatOnce.size };
}
