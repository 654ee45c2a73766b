import type { CordwoodError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { fullKeyOf, NEXT_STEPS, type Unread, type UnreadKind } from "../../core/reading/search/unread.ts";
import { printMessage, printWarning } from "../output.ts";

export const EXIT_STATUS_HELP =
  "\nExit status: 0 found, 1 not found, 2 error, 3 some archives that may match were not read.";

/** Names each archive that could not be read as it is met, and gives each piece of advice once, at the end. */
export class UnreadReport {
  /** How many archives have been named. */
  count = 0;
  readonly #kinds = new Set<UnreadKind>();
  #last = { key: "", kinds: new Set<UnreadKind>() };

  readonly listeners = { onUnread: (unread: Unread): void => this.#add(unread), onWarning: printWarning };

  /** Reports one of several stores that cannot be read. The other stores are still read. */
  addStore(error: CordwoodError): void {
    printWarning(error.message, error.advice);
    this.count++;
  }

  finish(): void {
    if (this.count === 0) return;
    printMessage(`error: the result may lack lines: ${plural(this.count, "archive")} could not be read in full`);
    for (const kind of this.#kinds) printMessage(`  ${NEXT_STEPS[kind]}`);
  }

  /** The exit status of `search` and `query`. */
  exitStatus(hasFound: boolean): number {
    return this.count > 0 ? 3 : hasFound ? 0 : 1;
  }

  /** The exit status of `ls`, `cat` and `tail`. */
  get plainStatus(): number {
    return this.count > 0 ? 1 : 0;
  }

  #add(unread: Unread): void {
    const key = fullKeyOf(unread);
    const { kind, problem } = unread;
    if (key !== this.#last.key) this.#last = { key, kinds: new Set() };
    const { kinds } = this.#last;
    if (kinds.has(kind)) return;
    kinds.add(kind);
    // A foreign object was never an archive, so it gets a warning and does not change the exit status.
    printWarning(`${key} ${problem}`, kind === "foreign" ? NEXT_STEPS.foreign : undefined);
    if (kind === "foreign") return;
    if (kinds.size === 1) this.count++;
    this.#kinds.add(kind);
  }
}
