/** Reads the stamps of single lines by a recipe. Lines are Latin-1 text here, so that a character is a byte. */
import { BLOCK_BYTES } from "../../base/block-size.ts";
import { manifestTime } from "../../base/manifest-time.ts";
import { FORMATS, keyedFormat, layoutFormat, type StampFormat } from "./formats.ts";
import { learntLayout } from "./learnt-layout.ts";
import type { FormatSpec, StampRecipe } from "./recipe.ts";
import { isBeforeChange, settledMs } from "./repeated-hour.ts";
import { layoutOfTimeFormat } from "./time-format.ts";
import { type RepeatedTimeChooser, zoneNamed } from "./zone.ts";

const LATEST_MS = Date.parse(manifestTime(Infinity));
/** A byte-order mark, or the NULs that truncating a log under its writer leaves. */
const PREAMBLE = /(?:\xef\xbb\xbf|\0+)?/y;
const MAX_COMPILED_LAYOUTS = 500;

/** What is known of a log's times before any line is read. */
export interface TimeSettings {
  /** When the log was last written to: ISO 8601, UTC, with milliseconds. */
  readonly lastWrite: string;
  /** The zone of stamps that name none: an IANA name, or a POSIX rule when the zone has no name. */
  readonly timeZone: string;
  /** The user's `time_format` for this log. */
  readonly timeFormat?: string | undefined;
}

/**
 * Gives the time of a line's own stamp, or NaN when it has none. The result never depends on earlier calls.
 * `previousMs`, the time of the line before, matters only to a stamp in one of the recipe's repeated hours.
 */
export type LineTimeReader = (line: string, previousMs?: number) => number;

/** Gives the reader for the block at a content offset. */
export type BlockReaders = (offset: number) => LineTimeReader;

const compiled = new Map<string, StampFormat>();

/** Archives of one log have the same layouts, so each layout is compiled once. */
function compiledFormat(name: string, layout: string | undefined): StampFormat | undefined {
  if (layout === undefined) return undefined;
  if (compiled.size >= MAX_COMPILED_LAYOUTS) compiled.clear();
  if (!compiled.has(layout)) compiled.set(layout, layoutFormat(name, layout));
  return compiled.get(layout);
}

function formatOf({ name, key, layout, place }: FormatSpec, timeFormat: string | undefined): StampFormat | undefined {
  if (layout !== undefined && place) return compiledFormat(name, learntLayout(layout, place));
  if (key !== undefined) return keyedFormat(name, key);
  if (!name.startsWith("custom")) return FORMATS.find((format) => format.name === name);
  const custom = timeFormat ? layoutOfTimeFormat(timeFormat) : undefined;
  return compiledFormat(name, custom && (name === "custom" ? `[[("]?` : String.raw`[^]{0,1000}?(?<!\d)`) + custom);
}

/** The offset at which a line's own text starts. */
export function afterPreamble(line: string): number {
  const first = line.charCodeAt(0);
  PREAMBLE.lastIndex = 0;
  return (first < 32 || first > 126) && PREAMBLE.test(line) ? PREAMBLE.lastIndex : 0;
}

/** Undefined for a format that this release does not know. */
export function formatReader(
  spec: FormatSpec,
  settings: TimeSettings,
  choose?: RepeatedTimeChooser,
): LineTimeReader | undefined {
  const context = { zone: zoneNamed(settings.timeZone, choose), lastWriteMs: Date.parse(settings.lastWrite) };
  const read = formatOf(spec, settings.timeFormat)?.reader(context);
  if (!read) return undefined;
  return (line) => {
    // The indexer sees only the first block of a longer line, and search must agree with the indexer.
    const ms = read(line.length > BLOCK_BYTES ? line.slice(0, BLOCK_BYTES) : line, afterPreamble(line));
    return Math.min(Math.max(ms, 0), LATEST_MS);
  };
}

/** Readers that take no account of line order. Undefined if a format is unknown. */
export function singleLineReaders(
  recipe: StampRecipe,
  lastWrite: string,
  choose?: RepeatedTimeChooser,
): BlockReaders | undefined {
  const formats = recipe.formats.flatMap((spec) => {
    const read = formatReader(spec, { ...recipe, lastWrite: recipe.yearLimit ?? lastWrite }, choose);
    return read ? [{ read, fromOffset: spec.fromOffset }] : [];
  });
  if (formats.length < recipe.formats.length) return undefined;
  return (offset) => {
    const readers = formats.filter(({ fromOffset }) => fromOffset <= offset).map(({ read }) => read);
    const strays = new Set(recipe.strays.filter(({ fromOffset }) => fromOffset <= offset).map(({ ms }) => ms));
    if (readers[0] && readers.length === 1 && strays.size === 0) return readers[0];
    return (line) => {
      for (const read of readers) {
        const ms = read(line);
        if (ms >= 0) return strays.has(ms) ? Number.NaN : ms;
      }
      return Number.NaN;
    };
  };
}

/**
 * A reader that always chooses the later time. Comparing with its result shows whether a stamp has two possible times,
 * or states its zone and has one.
 */
export const chooseLater: RepeatedTimeChooser = (earlierMs, { shiftMs }) => earlierMs + shiftMs;

/** The readers that a stored recipe describes. Undefined if a format is unknown. */
export function recipeReaders(recipe: StampRecipe, lastWrite: string): BlockReaders | undefined {
  const { repeatedHours } = recipe;
  const earlierAt = singleLineReaders(recipe, lastWrite);
  const laterAt = repeatedHours && singleLineReaders(recipe, lastWrite, chooseLater);
  if (!earlierAt || !laterAt) return earlierAt;
  return (offset) => {
    const readEarlier = earlierAt(offset);
    const readLater = laterAt(offset);
    return (line, previousMs = 0) => {
      const ms = readEarlier(line);
      const hour = repeatedHours.find((change) => isBeforeChange(ms, change));
      return hour && readLater(line) > ms ? settledMs(ms, previousMs, hour) : ms;
    };
  };
}
