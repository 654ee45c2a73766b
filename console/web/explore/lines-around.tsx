/** The lines before and after an opened line, in its own log or on all hosts. */
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { LinePlace } from "../../server/api.ts";
import { stamp } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";
import { useStream } from "../shared/use-stream.ts";
import { isSamePlace } from "./line-list.tsx";
import { LineText, leadingStampLength } from "./line-text.tsx";
import { NotRead } from "./not-read.tsx";

const LINES_AROUND = [50, 250, 1000];
const MAX_LENGTH = 2000;

/** True if two lines share a heading, as those of a stack trace do. */
const isSameMoment = (a: LinePlace, b: LinePlace | undefined): boolean =>
  a.key === b?.key && a.archive === b.archive && a.stream === b.stream && a.timeMs === b.timeMs;

export function LinesAround({
  place,
  scope,
  timeZone,
}: {
  place: LinePlace;
  scope: "log" | "fleet";
  timeZone: string | undefined;
}): VNode {
  const [step, setStep] = useState(0);
  const run = useStream("around", { ...place, scope, lines: LINES_AROUND[step] ?? 0 });
  const list = useRef<HTMLOListElement>(null);
  useEffect(() => {
    list.current?.querySelector("[aria-current]")?.scrollIntoView({ block: "center" });
  }, [run.lines]);
  return (
    <>
      {run.problem && <Notice tone="error" problem={run.problem} />}
      <NotRead runs={[run]} />
      {run.lines.length === 0 && !run.problem && (
        <p class="loading">
          {run.status === "complete" ? "The line has moved or expired. Run the search again." : "Reading…"}
        </p>
      )}
      <ol ref={list} class="around">
        {run.lines.map((line, at) => (
          <li key={at} class={`level-${line.level ?? "none"}`} aria-current={isSamePlace(line, place) || undefined}>
            {scope === "fleet" && !isSameMoment(line, run.lines[at - 1]) && (
              <div class="hint">
                {stamp(line.timeMs, timeZone).slice(11)} <span class="host">{line.host}</span> {line.stream}
              </div>
            )}
            <LineText
              line={line}
              from={scope === "fleet" && !line.text.startsWith("{") ? leadingStampLength(line.text) : 0}
              to={Math.min(line.text.length, MAX_LENGTH)}
            />
          </li>
        ))}
      </ol>
      {run.lines.length > 0 && step + 1 < LINES_AROUND.length && (
        <button type="button" class="link" onClick={() => setStep(step + 1)}>
          Show {LINES_AROUND[step + 1]} lines on each side
        </button>
      )}
    </>
  );
}
