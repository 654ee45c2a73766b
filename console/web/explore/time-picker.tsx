import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ApiProblem } from "../../server/api.ts";
import { type AddressView, change, viewOf } from "../shared/address.tsx";
import { ask, problemOf } from "../shared/client.ts";
import { Choice, Menu } from "../shared/controls.tsx";
import { stamp } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";

const PRESETS = [
  ["15m", "Last 15 minutes"],
  ["1h", "Last hour"],
  ["6h", "Last 6 hours"],
  ["24h", "Last 24 hours"],
  ["7d", "Last 7 days"],
  ["30d", "Last 30 days"],
  ["1y", "Last year"],
  [undefined, "All time"],
] as const;
const LOCAL_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

/** An instant is shown on the chosen clock. Anything else is shown as it was typed. */
function shown(time: string, timeZone: string | undefined): string {
  const ms = /^\d{4}-.*T.*Z$/.test(time) ? Date.parse(time) : Number.NaN;
  return Number.isNaN(ms) ? time : stamp(ms, timeZone).replace(/(:00)?\.000$/, "");
}

function labelOf({ since, until, tz }: AddressView): string {
  const preset = until ? undefined : PRESETS.find(([age]) => age === since);
  if (preset) return preset[1];
  const from = since ? shown(since, tz) : "The start";
  const to = until ? shown(until, tz) : "now";
  return `${from} → ${to.length > 11 && to.slice(0, 11) === from.slice(0, 11) ? to.slice(11) : to}`;
}

type WrittenRange = Pick<AddressView, "since" | "until">;

interface Props {
  readonly view: AddressView;
  /** How the address says "all time", on a page where an address with no range means the range of `view`. */
  readonly allTime?: WrittenRange | undefined;
}

function chooseRange({ since, until }: WrittenRange, allTime: WrittenRange | undefined): void {
  change({ since, until, ...(until ? { live: undefined } : since ? {} : allTime) });
}

/** An address may have times with no zone of their own. They become instants, so that the range stays where it is. */
async function chooseZone(tz: string | undefined): Promise<void> {
  const { since, until, tz: timeZone } = viewOf(location.search);
  // A range that cannot be read stays as it is written, and the search says what is wrong with it.
  const range = since || until ? await ask("times", { since, until, timeZone }).catch(() => ({})) : {};
  change({ ...range, tz });
}

/** What has been typed is read in the zone that is chosen when it is applied. */
function RangeForm({ view, allTime, onApplied }: Props & { onApplied(): void }): VNode {
  const [typed, setTyped] = useState<WrittenRange>({});
  const [problem, setProblem] = useState<ApiProblem>();
  const lastZone = useRef(view.tz);
  const zoneChange = useRef<Promise<void>>(undefined);
  const reset = (): void => {
    setTyped({});
    setProblem(undefined);
  };
  useLayoutEffect(() => {
    if (lastZone.current === view.tz) reset();
    lastZone.current = view.tz;
  }, [view.since, view.until, view.tz]);
  const apply = async (event: Event): Promise<void> => {
    event.preventDefault();
    await zoneChange.current;
    const { since = view.since, until, tz: timeZone } = viewOf(location.search);
    try {
      chooseRange(await ask("times", { since, until, ...typed, timeZone }), allTime);
      reset();
      onApplied();
    } catch (error) {
      setProblem(problemOf(error));
    }
  };
  const field = (name: keyof WrittenRange, label: string, placeholder: string): VNode => (
    <label>
      {label}
      <input
        value={typed[name] ?? shown(view[name] ?? "", view.tz)}
        placeholder={placeholder}
        autocomplete="off"
        onInput={({ currentTarget: { value } }) => setTyped((before) => ({ ...before, [name]: value }))}
      />
    </label>
  );
  const zones = [...new Set([LOCAL_ZONE, view.tz ?? LOCAL_ZONE])].filter((zone) => zone !== "UTC");
  const zoneOptions = zones.map((zone) => [zone, zone === LOCAL_ZONE ? "Local time" : zone] as const);
  return (
    <form onSubmit={apply}>
      {field("since", "From", "2026-03-01 14:30")}
      {field("until", "To", "now")}
      <p class="hint">Paste a timestamp from a log, or write an age such as 90m.</p>
      {problem && <Notice tone="error" problem={problem} />}
      <div class="row">
        <Choice<string | undefined>
          label="Time zone"
          options={[[undefined, "UTC"], ...zoneOptions]}
          value={view.tz}
          onChoose={(tz) => {
            zoneChange.current = chooseZone(tz);
          }}
        />
        <button type="submit" class="primary">
          Apply
        </button>
      </div>
    </form>
  );
}

export function TimePicker({ view, allTime }: Props): VNode {
  const content = (close: () => void): VNode => (
    <div class="time-picker">
      <div class="menu-items">
        {PRESETS.map(([since, name]) => (
          <button
            key={name}
            type="button"
            onClick={() => {
              chooseRange({ since }, allTime);
              close();
            }}
          >
            {name}
          </button>
        ))}
      </div>
      <RangeForm view={view} allTime={allTime} onApplied={close} />
    </div>
  );
  return (
    <Menu label={`${labelOf(view)} · ${view.tz ?? "UTC"}`} title="Time range">
      {content}
    </Menu>
  );
}
