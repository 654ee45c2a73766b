import type { Unread, UnreadKind } from "../../../core/search/unread.ts";
import { plural } from "../../../core/units.ts";
import { printMessage, printWarning } from "../output.ts";

const NEXT_STEPS: Readonly<Record<UnreadKind, string>> = {
  frozen: 'Frozen: run "cordwood restore" with the same filters and terms, and try again when it is done.',
  damaged: 'Damaged: the sound blocks were read. Run "cordwood verify --read", and put back a good copy.',
  foreign: 'Foreign: move it out of archives/. If it is a log, add it with "cordwood import".',
  missing: 'Missing: run "cordwood verify". A versioned bucket may still have it.',
  incomplete: 'Incomplete: the part may still be in its host\'s spool; run "cordwood ship" there.',
  newer: "Newer format: upgrade Cordwood.",
  utf16: 'UTF-16: use "cordwood cat --stream NAME | iconv -f UTF-16 -t UTF-8 | grep TERM".',
  "long-line": 'Long line: use "cordwood cat --stream NAME | grep -a TERM".',
  failed: "Check your permission to read it, and try again.",
};

/** Names each archive that could not be read as it comes up, and gives each next step once, at the end. */
export class UnreadReport {
  /** How many archives have been named. */
  count = 0;
  readonly #kinds = new Set<UnreadKind>();
  #last = { key: "", kinds: new Set<UnreadKind>() };

  readonly listeners = { onUnread: (unread: Unread): void => this.#add(unread), onWarning: printWarning };

  finish(): void {
    if (this.count === 0) return;
    printMessage(`error: the result may lack lines: ${plural(this.count, "archive")} could not be read in full`);
    for (const kind of this.#kinds) printMessage(`  ${NEXT_STEPS[kind]}`);
  }

  #add({ key, kind, problem }: Unread): void {
    if (key !== this.#last.key) {
      this.count++;
      this.#last = { key, kinds: new Set() };
    }
    // To a reader, an archive that has lost its first bytes looks foreign as well.
    if (this.#last.kinds.has(kind) || (kind === "foreign" && this.#last.kinds.has("damaged"))) return;
    this.#last.kinds.add(kind);
    this.#kinds.add(kind);
    printWarning(`${key} ${problem}`);
  }
}
