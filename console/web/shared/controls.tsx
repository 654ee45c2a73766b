import type { ComponentChildren, VNode } from "preact";
import { useId, useRef } from "preact/hooks";

/** In pixels. */
const PHONE_WIDTH = 600;
const EDGE = 8;

interface MenuProps {
  readonly label: string;
  readonly title: string;
  children(close: () => void): ComponentChildren;
}

/** A button that opens a panel below itself. The browser closes the panel on Escape and on a click outside. */
export function Menu({ label, title, children }: MenuProps): VNode {
  const id = useId();
  const panel = useRef<HTMLDivElement>(null);
  const place = (button: HTMLElement): void => {
    const { bottom, left, right } = button.getBoundingClientRect();
    // The panel opens towards the side that has more room. On a phone it starts at the edge of the screen.
    const opensRight = left < innerWidth - right;
    const margin = innerWidth < PHONE_WIDTH ? EDGE : opensRight ? left : innerWidth - right;
    Object.assign(panel.current?.style ?? {}, {
      inset: opensRight ? `${bottom + 4}px auto auto ${margin}px` : `${bottom + 4}px ${margin}px auto auto`,
      maxWidth: `${innerWidth - margin - EDGE}px`,
      maxHeight: `${innerHeight - bottom - 4 - EDGE}px`,
    });
  };
  return (
    <>
      <button
        type="button"
        class="menu-button"
        title={title}
        popovertarget={id}
        onClick={(event) => place(event.currentTarget)}
      >
        {label}
      </button>
      <div id={id} ref={panel} popover="auto" class="menu">
        {children(() => panel.current?.hidePopover())}
      </div>
    </>
  );
}

interface ChoiceProps<Value> {
  readonly label: string;
  readonly options: ReadonlyArray<readonly [value: Value, name: string]>;
  readonly value: Value;
  onChoose(value: Value): void;
}

/** A row of buttons of which one is pressed. */
export function Choice<Value>({ label, options, value, onChoose }: ChoiceProps<Value>): VNode {
  return (
    <fieldset class="choice" aria-label={label}>
      {options.map(([option, name]) => (
        <button key={name} type="button" aria-pressed={option === value} onClick={() => onChoose(option)}>
          {name}
        </button>
      ))}
    </fieldset>
  );
}

/** A bar whose length is `share`, from 0 to 1. The number beside it says the same, so it has no name of its own. */
export function Bar({ share }: { share: number }): VNode {
  return (
    <span class="bar">
      <span style={{ width: `${100 * Math.min(Math.max(share, 0), 1)}%` }} />
    </span>
  );
}

export function Headings({ names, numeric = [] }: { names: readonly string[]; numeric?: readonly number[] }): VNode {
  return (
    <thead>
      <tr>
        {names.map((name, at) => (
          <th key={name} scope="col" class={numeric.includes(at) ? "number" : undefined}>
            {name}
          </th>
        ))}
      </tr>
    </thead>
  );
}

/** A table that scrolls sideways where its card is too narrow for it. */
export function WideTable({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    <Scroller label={label}>
      <table>{children}</table>
    </Scroller>
  );
}

/** A headline number, inside a `dl`. */
export function Figure({ name, value }: { name: string; value: string }): VNode {
  return (
    <div class="card">
      <dt>{name}</dt>
      <dd>{value}</dd>
    </div>
  );
}

/** A part of the page that scrolls by itself. */
export function Scroller({ label, children }: { label: string; children: ComponentChildren }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: The keyboard can scroll only an element that takes the focus.
    <section class="scrolls" tabIndex={0} aria-label={label}>
      {children}
    </section>
  );
}
