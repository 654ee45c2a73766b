/** The hosts and labels to which the address limits a search, each with a way to remove it. */
import type { VNode } from "preact";
import { type AddressView, change, hostsOf, labelPairsOf } from "../shared/address.tsx";

export function SourceChips({ view }: { view: AddressView }): VNode | null {
  const lists = Object.entries({ host: hostsOf(view), label: labelPairsOf(view) });
  const chips = lists.flatMap(([name, values]) =>
    values.map((value) => (
      <button
        key={`${name} ${value}`}
        type="button"
        class="badge"
        aria-label={`Remove ${name} ${value}`}
        title="Remove this filter"
        onClick={() => change({ [name]: values.filter((other) => other !== value).join(",") })}
      >
        {name} {value} ✕
      </button>
    )),
  );
  return chips.length > 0 ? <div class="row chips">{chips}</div> : null;
}
