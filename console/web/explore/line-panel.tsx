/** An opened line: its whole text and fields, or the lines around it. */
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Line, LinePlace } from "../../server/api.ts";
import { type AddressView, change } from "../shared/address.tsx";
import { Choice, Scroller } from "../shared/controls.tsx";
import { stamp } from "../shared/format.ts";
import { columnsOf } from "./columns.ts";
import { LineFields } from "./line-fields.tsx";
import { isSamePlace } from "./line-list.tsx";
import { LinesAround } from "./lines-around.tsx";

const TABS = [
  [undefined, "Fields"],
  ["log", "Around, in its log"],
  ["fleet", "Around, in the fleet"],
] as const;

export function selectLine({ timeMs, offset, archive, key, host, stream }: LinePlace): void {
  const place = { ...(archive ? { archive } : {}), key, host, stream, at: `${offset}_${timeMs}` };
  change({ line: new URLSearchParams(place).toString() }, { replace: true });
}

/** The line that `selectLine` put in the address. */
export function placeOf(written: string | undefined): LinePlace | undefined {
  const { archive, key, host, stream, at = "" } = Object.fromEntries(new URLSearchParams(written));
  const [, offset, timeMs] = /^(\d+)_(-?\d{1,15})$/.exec(at) ?? [];
  return key && host && stream && offset
    ? { archive, key, host, stream, offset: Number(offset), timeMs: Number(timeMs) }
    : undefined;
}

/** If the address names a line that is not among `lines`, its log is shown. */
export function LinePanel({
  place,
  lines,
  view,
}: {
  place: LinePlace;
  lines: readonly Line[];
  view: AddressView;
}): VNode {
  // The line stays open while the list is read again, as it is for a new column.
  const last = useRef<Line>(undefined);
  const isOpened = (each: Line | undefined): boolean => isSamePlace(place, each);
  const line = lines.find(isOpened) ?? [last.current].find(isOpened);
  last.current = line;
  const scope = view.around === "fleet" ? "fleet" : view.around === "log" || !line ? "log" : undefined;
  const close = (): void => change({ line: undefined, around: undefined }, { replace: true });
  useEffect(() => {
    const closeOnEscape = ({ key, defaultPrevented }: KeyboardEvent): void => {
      if (key === "Escape" && !defaultPrevented) close();
    };
    addEventListener("keydown", closeOnEscape);
    return () => removeEventListener("keydown", closeOnEscape);
  }, []);
  return (
    <aside class="panel" aria-label="The opened line">
      <div class="row">
        <h2>
          {stamp(place.timeMs, view.tz)}{" "}
          <span class="hint">
            {place.host} · {place.stream}
          </span>
        </h2>
        <button type="button" class="quiet" aria-label="Close" title="Close (Esc)" onClick={close}>
          ✕
        </button>
      </div>
      <Choice label="Show" options={TABS} value={scope} onChoose={(around) => change({ around }, { replace: true })} />
      <Scroller label="Details">
        {scope ? (
          <LinesAround place={place} scope={scope} timeZone={view.tz} />
        ) : (
          line && <LineFields line={line} columns={columnsOf(view)} />
        )}
      </Scroller>
    </aside>
  );
}
