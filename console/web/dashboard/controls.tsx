/** What all panels of a dashboard share: filters, the time range, and the refresh. */
import type { VNode } from "preact";
import { useId } from "preact/hooks";
import type { Dashboards } from "../../server/api.ts";
import { TimePicker } from "../explore/time-picker.tsx";
import { type AddressView, change } from "../shared/address.tsx";
import { ALL_TIME, sharedView } from "./views.ts";

/** The values of `refresh` in the address. Each is longer than the server keeps an answer. */
const REFRESH_MS = new Map([
  ["30s", 30_000],
  ["1m", 60_000],
  ["5m", 300_000],
]);

export const refreshMsOf = ({ refresh = "" }: AddressView): number | undefined => REFRESH_MS.get(refresh);

interface FilterProps {
  readonly name: "host" | "label";
  readonly label: string;
  readonly placeholder: string;
  readonly view: AddressView;
  readonly suggestions: readonly string[] | undefined;
}

function Filter({ name, label, placeholder, view, suggestions = [] }: FilterProps): VNode {
  const id = useId();
  return (
    <>
      <input
        key={view[name]}
        aria-label={label}
        placeholder={placeholder}
        list={id}
        defaultValue={view[name] ?? ""}
        autocomplete="off"
        spellcheck={false}
        onChange={({ currentTarget }) => change({ [name]: currentTarget.value.trim() })}
      />
      <datalist id={id}>
        {suggestions.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
    </>
  );
}

export function Controls({
  view,
  known,
  onRefresh,
}: {
  view: AddressView;
  known: Dashboards | undefined;
  onRefresh(): void;
}): VNode {
  return (
    <div class="row dashboard-controls">
      <Filter name="host" label="Hosts" placeholder="All hosts" view={view} suggestions={known?.hosts} />
      <Filter name="label" label="Labels" placeholder="Label: env=prod" view={view} suggestions={known?.labels} />
      <TimePicker view={sharedView(view)} allTime={ALL_TIME} />
      <select
        aria-label="Refresh by itself"
        value={refreshMsOf(view) ? view.refresh : ""}
        onChange={({ currentTarget }) => change({ refresh: currentTarget.value })}
      >
        <option value="">Manual</option>
        {[...REFRESH_MS.keys()].map((pause) => (
          <option key={pause} value={pause}>
            Every {pause}
          </option>
        ))}
      </select>
      <button type="button" onClick={onRefresh}>
        Refresh
      </button>
    </div>
  );
}
