import type { RequiredWords } from "../../lines/words/required-words.ts";
import type { AssumedFit } from "./assumed-spans.ts";
import type { CatalogRow } from "./rolled-up.ts";

export interface SelectOptions {
  /** Also select archives that retention has deleted, if their entries remain. */
  readonly withExpired?: boolean;
  /**
   * An archive that is encrypted or not indexed yet is normally selected whenever it may have lines of the range. With
   * this option it is selected only if it is likely to, and a warning counts the others.
   */
  readonly onlyLikely?: boolean;
  /** Read each archive's own catalog entry, and not a roll-up's copy of it. */
  readonly withoutRollups?: boolean;
  /**
   * Words that every wanted line has. A day is left out when roll-ups show that none of its archives has them all.
   * `onRuledOut` is then called for each archive that would have been selected.
   */
  readonly words?: RequiredWords | undefined;
  readonly onRuledOut?: ((storedBytes: number, key: string, location?: string) => void) | undefined;
  /** True for an archive that must be selected whatever words it has. */
  readonly ignoresWordsOf?: ((row: CatalogRow) => boolean) | undefined;
  /** Called for each archive whose assumed span was considered. The caller then warns of those that were left out. */
  readonly onAssumed?: ((fit: AssumedFit) => void) | undefined;
  /**
   * Called for a roll-up that cannot be used. If `onAssumed` is not given, it is also called for the archives that were
   * left out because of an assumed time span.
   */
  readonly onWarning?: ((message: string, advice?: string) => void) | undefined;
}
