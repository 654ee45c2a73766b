/** Which streams a parser is for. A host needs this for its policy, and none of the code that reads fields. */
import { globMatcher } from "../../../base/glob.ts";

export interface ParserScope {
  /** Globs of stream names. */
  readonly stream: readonly string[];
  readonly encoding?: string | undefined;
}

export const coversStream = (parser: ParserScope, stream: string): boolean =>
  parser.stream.some((glob) => glob === stream || globMatcher(glob)(stream));
