/** The bar above a result: its tabs, its progress with Stop, and export. */
import type { ComponentChildren, VNode } from "preact";
import type { Search } from "../../server/api.ts";
import { type AddressView, change } from "../shared/address.tsx";
import { Choice } from "../shared/controls.tsx";
import { bytes, counted } from "../shared/format.ts";
import type { StreamedAnswer } from "../shared/use-stream.ts";
import { ShareMenu } from "./share-menu.tsx";

const BASELINES = [
  [undefined, "the period before"],
  ["1d", "a day earlier"],
  ["7d", "a week earlier"],
  ["none", "nothing"],
] as const;

function statusOf(
  { status, outline, lines, rows, progress, isInterrupted }: StreamedAnswer,
  view: AddressView,
): string {
  const found = outline?.columns ? counted(rows.length, "row") : counted(lines.length, "result");
  if (status === "stopped") return `Stopped after ${found}; the result is incomplete`;
  if (status === "cut") return `The first ${found}`;
  if (status !== "running") return status === "complete" ? found : "";
  if (view.live && isInterrupted) return `Reconnecting: ${found}`;
  if (view.live) return `Live: ${found}`;
  if (!progress) return "Searching…";
  const charged = progress.chargedBytes > 0 ? `, ${bytes(progress.chargedBytes)} in tiers that charge for reading` : "";
  return `${lines.length + rows.length > 0 ? found : "Searching…"} · read ${bytes(progress.scannedBytes)} of at most ${bytes(progress.totalBytes)}${charged}`;
}

function Baseline({ view }: { view: AddressView }): VNode {
  if (!view.since) return <span class="hint">Choose a time range, or drag on the chart, to see what is new.</span>;
  return (
    <label class="hint">
      Compare with{" "}
      <select value={view.baseline ?? ""} onChange={(event) => change({ baseline: event.currentTarget.value })}>
        {BASELINES.map(([value, name]) => (
          <option key={name} value={value ?? ""}>
            {name}
          </option>
        ))}
      </select>
    </label>
  );
}

interface Props {
  readonly view: AddressView;
  readonly search: Search;
  readonly run: StreamedAnswer;
  /** Buttons that act on the run. */
  readonly children: ComponentChildren;
}

export function ResultBar({ view, search, run, children }: Props): VNode {
  const isTable = !!run.outline?.columns;
  const { scannedBytes = 0, totalBytes = 0 } = run.progress ?? {};
  return (
    <div class="row result-bar">
      <Choice
        label="Result"
        options={[
          [undefined, isTable && !view.tab ? "Table" : "Lines"],
          ["patterns", "Patterns"],
        ]}
        value={view.tab}
        onChoose={(tab) => change({ tab, live: undefined, line: undefined })}
      />
      <span role="status" class="status">
        {statusOf(run, view)}
      </span>
      {children}
      <div class="row result-tools">
        {view.tab === "patterns" && <Baseline view={view} />}
        {!isTable && (view.raw || run.lines.some(({ digest }) => digest)) && (
          <button
            type="button"
            class="quiet"
            aria-pressed={!!view.raw}
            title="Show JSON and logfmt as they were written"
            onClick={() => change({ raw: view.raw ? undefined : "1" }, { replace: true })}
          >
            Raw
          </button>
        )}
        {!isTable && !view.tab && !view.live && (
          <button
            type="button"
            class="quiet"
            title="Reverse the order"
            onClick={() => change({ order: view.order ? undefined : "oldest" })}
          >
            {view.order ? "↑ Oldest first" : "↓ Newest first"}
          </button>
        )}
        <ShareMenu search={search} copies={run.outline} />
      </div>
      {run.status === "running" && !view.live && (
        <progress aria-label="Progress" max={totalBytes || 1} value={scannedBytes} />
      )}
    </div>
  );
}
