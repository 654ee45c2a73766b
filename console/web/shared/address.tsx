/** The address holds the whole view, so Back, reload and a colleague's console all show the same thing. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";

const NAMES = [
  "page",
  "name",
  "q",
  "host",
  "label",
  "since",
  "until",
  "tz",
  "tab",
  "baseline",
  "order",
  "undated",
  "live",
  "refresh",
  "columns",
  "raw",
  "line",
  "around",
] as const;

/** An absent value is the default. docs/reference/console.md lists the meaning of each. */
export type AddressView = { readonly [Name in (typeof NAMES)[number]]?: string | undefined };

export function viewOf(search: string): AddressView {
  const parameters = new URLSearchParams(search);
  return Object.fromEntries(NAMES.map((name) => [name, parameters.get(name) || undefined]));
}

/** The globs in `host`. */
export const hostsOf = ({ host }: AddressView): string[] => listOf(host, /,/);

/** Each `NAME=VALUE` in `label`. A value may itself have a comma. */
export const labelPairsOf = ({ label }: AddressView): string[] => listOf(label, /,(?=\s*[\w.-]+=)/);

function listOf(text: string | undefined, separator: RegExp): string[] {
  return [...new Set(text?.split(separator).map((item) => item.trim()))].filter(Boolean);
}

function addressOf(view: AddressView): string {
  const search = new URLSearchParams(NAMES.flatMap((name) => (view[name] ? [[name, view[name]]] : []))).toString();
  return search ? `/?${search}` : "/";
}

/** Shows a view. With `replace`, Back skips the view that was showing. */
export function open(view: AddressView, { replace = false } = {}): void {
  const address = addressOf(view);
  const isShowing = address === addressOf(viewOf(location.search));
  history[replace || isShowing ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new PopStateEvent("popstate"));
}

/** Shows the present view with some values changed. */
export function change(values: AddressView, options?: { replace: boolean }): void {
  open({ ...viewOf(location.search), ...values }, options);
}

export function useView(): AddressView {
  const [view, setView] = useState(() => viewOf(location.search));
  useEffect(() => {
    const update = (): void => setView(viewOf(location.search));
    addEventListener("popstate", update);
    return () => removeEventListener("popstate", update);
  }, []);
  return view;
}

export function Link({
  to,
  isCurrent,
  children,
}: {
  to: AddressView;
  isCurrent?: boolean;
  children: ComponentChildren;
}): VNode {
  const follow = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    open(to);
  };
  return (
    <a href={addressOf(to)} aria-current={isCurrent ? "page" : undefined} onClick={follow}>
      {children}
    </a>
  );
}
