/** One row of the list of lines, and the headings of the fields that are columns. */
import type { VNode } from "preact";
import type { Line } from "../../server/api.ts";
import { stamp } from "../shared/format.ts";
import { toggleColumn } from "./columns.ts";
import { DigestText, LineText, RowText } from "./line-text.tsx";

const MAX_VALUE_LENGTH = 200;

/** One line of an entry, which starts at `start` in the entry's text. */
export interface EntryLine {
  readonly line: Line;
  readonly start: number;
}

interface CellsProps extends EntryLine {
  readonly timeZone: string | undefined;
  readonly columns: readonly string[];
  /** About how many characters of text the row has room for. */
  readonly characters: number;
  readonly isUnfolded: boolean;
  readonly isRaw: boolean;
}

function Labels({ line, timeZone, columns }: Pick<CellsProps, "line" | "timeZone" | "columns">): VNode {
  return (
    <>
      <time>{stamp(line.timeMs, timeZone)}</time>
      <span class="host" title={line.host}>
        {line.host}
      </span>
      <span class="stream" title={line.stream}>
        {line.stream}
      </span>
      {columns.map((name, at) => {
        const value = line.values?.[at];
        return (
          <span key={name} class="column" title={`${name}: ${value?.text ?? "(none)"}`}>
            {value && <LineText line={value} to={Math.min(value.text.length, MAX_VALUE_LENGTH)} />}
          </span>
        );
      })}
    </>
  );
}

export function RowCells(props: CellsProps): VNode {
  const { line, start, characters, isUnfolded, isRaw } = props;
  const folded = start === 0 ? line.text.trimEnd().split("\n").length - 1 : 0;
  const hidesMatch = !isUnfolded && line.marks.some(([at]) => at > line.text.indexOf("\n"));
  return (
    <>
      {start === 0 && <Labels {...props} />}
      <span class="text">
        {folded > 0 && (
          <span class={hidesMatch ? "fold hides-match" : "fold"}>
            {isUnfolded ? "▾" : "▸"} {folded} more
          </span>
        )}
        {start === 0 && line.digest && !isRaw ? (
          <DigestText digest={line.digest} characters={characters} />
        ) : (
          <RowText line={line} start={start} characters={characters} />
        )}
      </span>
    </>
  );
}

export function ColumnHeadings({ columns }: { columns: readonly string[] }): VNode {
  return (
    <div class="line-headings">
      <span>Time</span>
      <span>Host</span>
      <span class="stream">Stream</span>
      {columns.map((name) => (
        <button
          key={name}
          type="button"
          class="link"
          aria-label={`Remove the column ${name}`}
          title={`Remove the column ${name}`}
          onClick={() => toggleColumn(name)}
        >
          ✕ {name}
        </button>
      ))}
      <span>Line</span>
    </div>
  );
}
