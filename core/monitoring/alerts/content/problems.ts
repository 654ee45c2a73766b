import { CordwoodError } from "../../../base/errors.ts";
import { NEXT_STEPS, type Unread } from "../../../reading/search/unread.ts";
import type { TableProblem } from "./state.ts";

export const ENCRYPTED_ADVICE =
  "Leave its stream out of the rule, or check the rule with an identity: `cordwood maintain --identity FILE`, or stack.identity_secret.";

/** Thrown by the store of a rule that has used up its share of the time. */
export class OutOfTimeError extends CordwoodError {
  constructor() {
    super("it ran out of time", { advice: "Give the rule fewer streams, a shorter window, or a word to look for." });
  }
}

/** Collects what one check of a rule could not do. */
export class Problems {
  readonly #ruleName: string;
  readonly #found = new Map<string, TableProblem>();

  /** The keys of the archives that no identity of this check opens. */
  readonly undecryptedKeys = new Set<string>();

  constructor(ruleName: string) {
    this.#ruleName = ruleName;
  }

  /** A foreign object was never an archive, so no line is missing for it. */
  readonly onUnread = ({ key, kind, problem }: Unread): void => {
    const isEncrypted = kind === "encrypted";
    if (isEncrypted) this.undecryptedKeys.add(key);
    const message = `the alert rule ${this.#ruleName} has not counted ${key}, which ${problem}`;
    const advice = isEncrypted ? ENCRYPTED_ADVICE : NEXT_STEPS[kind];
    if (kind !== "foreign") this.#found.set(message, { message, advice, isEncrypted });
  };

  add(cause: string, advice: string | undefined, isWarning?: true): void {
    const message = `cannot check the alert rule ${this.#ruleName}: ${cause}`;
    this.#found.set(message, { message, advice, isWarning });
  }

  /** Encrypted lines come last, because leaving them unread may be the user's choice. */
  all(): TableProblem[] {
    return [...this.#found.values()].sort((a, b) => Number(a.isEncrypted ?? false) - Number(b.isEncrypted ?? false));
  }
}
