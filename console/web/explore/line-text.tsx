import { Fragment, type VNode } from "preact";
import type { Digest, Line } from "../../server/api.ts";
import { spansOf } from "./spans.ts";

const MAX_ROW_LENGTH = 500;
const STAMP = String.raw`(?:\d{4}-\d\d-\d\d[T ]|[A-Z][a-z]{2} [ \d]\d )\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?`;
/** A timestamp at the start of a line, bare, in brackets, or as the first field of JSON or logfmt. */
const LEADING_STAMP = new RegExp(String.raw`^(?:(?:\w+=)?[["]?${STAMP}[\]"]? +|\{"[\w@]+": ?"${STAMP}", ?)(?=.)`);

export const leadingStampLength = (text: string): number => LEADING_STAMP.exec(text)?.[0].length ?? 0;

/** Shows log text with its colours and matches. The text only ever becomes text nodes. */
export function LineText({
  line,
  from,
  to,
}: {
  line: Pick<Line, "text" | "marks">;
  from?: number;
  to?: number;
}): VNode {
  return (
    <>
      {spansOf(line, from, to).map(({ text, colour, isBold, isMatch }, at) => {
        const classes = [colour !== undefined && `ansi-${colour}`, isBold && "bold"].filter(Boolean).join(" ");
        if (isMatch) return <mark key={at}>{text}</mark>;
        return classes ? (
          <span key={at} class={classes}>
            {text}
          </span>
        ) : (
          text
        );
      })}
    </>
  );
}

/**
 * The parts to show of the text from `from` up to `end`, in a row with room for about `characters`. If the first match
 * would be out of sight, there are two parts, and the text between them is left out.
 */
function partsInSight(
  { marks }: Pick<Line, "marks">,
  from: number,
  end: number,
  characters: number,
): [number, number][] {
  const [markStart = end, markEnd = 0] = marks.find(([at]) => at >= from && at < end) ?? [];
  const headEnd = from + Math.floor(characters / 3);
  const resume = markStart - Math.floor(characters / 4);
  const restFrom = (at: number): [number, number] => [at, Math.min(end, at + MAX_ROW_LENGTH)];
  return markEnd - from < characters || resume <= headEnd ? [restFrom(from)] : [[from, headEnd], restFrom(resume)];
}

const ELLIPSIS = <span class="hint"> … </span>;

/** Shows the line that starts at `start`. A leading timestamp is left out, because the row shows the time. */
export function RowText({ line, start, characters }: { line: Line; start: number; characters: number }): VNode {
  const newline = line.text.indexOf("\n", start);
  const stampEnd = start === 0 ? leadingStampLength(line.text) : start;
  const from = line.marks.some(([at]) => at >= start && at < stampEnd) ? start : stampEnd;
  return (
    <>
      {from > start && line.text.startsWith("{") && "{"}
      {partsInSight(line, from, newline < 0 ? line.text.length : newline, characters).map(([partFrom, to], at) => (
        <Fragment key={at}>
          {at > 0 && ELLIPSIS}
          <LineText line={line} from={partFrom} to={to} />
        </Fragment>
      ))}
    </>
  );
}

/** Shows a message, and the other fields more faintly after it. Where there is no message, the fields are the line. */
export function DigestText({ digest, characters }: { digest: Digest; characters: number }): VNode {
  const faintFrom = digest.messageLength || digest.text.length;
  return (
    <>
      {partsInSight(digest, 0, digest.text.length, characters).map(([from, to], at) => (
        <Fragment key={at}>
          {at > 0 && ELLIPSIS}
          <LineText line={digest} from={from} to={Math.min(to, faintFrom)} />
          <span class="other-fields">
            <LineText line={digest} from={Math.max(from, faintFrom)} to={to} />
          </span>
        </Fragment>
      ))}
    </>
  );
}
