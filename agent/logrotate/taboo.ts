import { globMatcher } from "../../core/base/glob.ts";

const TABOO_EXTENSIONS = `,v ~ .bak .cfsaved .disabled .dpkg-bak .dpkg-del .dpkg-dist .dpkg-new .dpkg-old .dpkg-tmp .new
  .old .orig .pacnew .pacorig .pacsave .rhn-cfg-tmp-* .rpmnew .rpmorig .rpmsave .swp .ucf-dist .ucf-new .ucf-old`;

/** The names in an included folder that are not configs. As in logrotate, extensions and patterns are one list. */
export class TabooList {
  #patterns = TABOO_EXTENSIONS.split(/\s+/).map((extension) => `*${extension}`);
  #matchers: Array<(name: string) => boolean> | undefined;

  /** A list that starts with `+` adds to the present one. */
  set(kind: "tabooext" | "taboopat", list: string): void {
    const items = list.replace(/^\+/, "").match(/(?<![^\s]),v(?![^\s,])|[^\s,]+/g) ?? [];
    const added = items.map((item) => (kind === "tabooext" ? `*${item}` : item));
    this.#patterns = list.startsWith("+") ? [...this.#patterns, ...added] : added;
    this.#matchers = undefined;
  }

  /** The pattern that excludes a name; undefined when the name is a config's. */
  match(name: string): string | undefined {
    this.#matchers ??= this.#patterns.map((pattern) =>
      // Most patterns are plain endings, which need no regular expression built for them.
      /^\*[^*?[\\]*$/.test(pattern) ? (other) => other.endsWith(pattern.slice(1)) : globMatcher(pattern),
    );
    return this.#patterns[this.#matchers.findIndex((matches) => matches(name))];
  }
}
