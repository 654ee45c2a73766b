import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { ApiProblem } from "../../server/api.ts";
import { open, viewOf } from "../shared/address.tsx";
import { type Suggestion, suggest } from "./completions.ts";
import type { Facet } from "./summaries.ts";

const CONSOLE_ADDRESS = /^http:\/\/(?:127\.0\.0\.1|localhost):\d+\/(\?[^\s#]*)$/;

interface Props {
  readonly query: string;
  readonly facets: readonly Facet[];
  readonly problem: ApiProblem | undefined;
  onRun(query: string): void;
}

function useSlashToFocus(input: { current: HTMLInputElement | null }): void {
  useEffect(() => {
    const focus = (event: KeyboardEvent): void => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focus);
    return () => removeEventListener("keydown", focus);
  }, []);
}

/** The form that the Search button submits has the id `search`. */
export function SearchBox({ query, facets, problem, onRun }: Props): VNode {
  const input = useRef<HTMLInputElement>(null);
  const underlay = useRef<HTMLDivElement>(null);
  const [draft, setDraft] = useState(query);
  /** The text before the caret while suggestions are wanted. */
  const [typed, setTyped] = useState<string>();
  const [active, setActive] = useState(-1);
  useLayoutEffect(() => setDraft(query), [query]);
  useSlashToFocus(input);
  const suggestions = typed === undefined ? [] : suggest(typed, facets);

  const edit = ({ value, selectionStart }: HTMLInputElement): void => {
    setDraft(value);
    setTyped(value.slice(0, selectionStart ?? undefined));
    setActive(-1);
  };
  const accept = ({ text, start }: Suggestion): void => {
    input.current?.setRangeText(text, start, typed?.length ?? start, "end");
    if (input.current) edit(input.current);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, shiftKey } = event;
    const chosen =
      key === "Enter" ? suggestions[active] : key === "Tab" && !shiftKey && suggestions[Math.max(active, 0)];
    const step = suggestions.length > 0 && { ArrowDown: 1, ArrowUp: -1 }[key];
    if (chosen) accept(chosen);
    else if (step) setActive(Math.min(Math.max(active + step, -1), suggestions.length - 1));
    else if (key === "Escape" || key === "ArrowLeft" || key === "ArrowRight") setTyped(undefined);
    if (chosen || step || key === "Escape") event.preventDefault();
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    setTyped(undefined);
    const text = input.current?.value.trim() ?? "";
    const pasted = CONSOLE_ADDRESS.exec(text)?.[1];
    setDraft(pasted ? (viewOf(pasted).q ?? "") : text);
    if (pasted) open(viewOf(pasted));
    else onRun(text);
  };

  const { start, end } = (draft === query && problem) || {};
  return (
    <form id="search" class="search" onSubmit={submit}>
      <input
        ref={input}
        type="search"
        aria-label="Query"
        placeholder="Search for a word or an id, or try status:>=500 | top _host"
        autocomplete="off"
        spellcheck={false}
        value={draft}
        aria-invalid={start !== undefined}
        aria-autocomplete="list"
        aria-controls="suggestions"
        aria-activedescendant={suggestions[active] ? `suggestion-${active}` : undefined}
        onInput={(event) => edit(event.currentTarget)}
        onKeyDown={onKeyDown}
        onBlur={() => setTyped(undefined)}
        onScroll={(event) => underlay.current?.scrollTo(event.currentTarget.scrollLeft, 0)}
      />
      {start !== undefined && (
        <div ref={underlay} class="mistake" aria-hidden="true">
          {draft.slice(0, start)}
          <mark>{draft.slice(start, end) || " "}</mark>
          {draft.slice(end)}
        </div>
      )}
      <div id="suggestions" role="listbox" aria-label="Suggestions" hidden={suggestions.length === 0}>
        {suggestions.map((suggestion, at) => (
          <div
            key={suggestion.text}
            id={`suggestion-${at}`}
            role="option"
            tabIndex={-1}
            aria-selected={at === active}
            onMouseDown={(event) => {
              event.preventDefault();
              accept(suggestion);
            }}
          >
            <code>{suggestion.text}</code>
            <span>{suggestion.hint}</span>
          </div>
        ))}
      </div>
    </form>
  );
}
