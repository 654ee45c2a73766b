/** Reads a quoted value that may have been copied from a result. Tables, JSON and CSV each escape some characters. */
import { withoutFormulaGuard } from "../csv.ts";

const ESCAPE = /\\(?:u([\da-fA-F]{4})|x([\da-fA-F]{2})|(["'\\/bfnrt]))/g;
const CONTROLS: Readonly<Record<string, string>> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

/** Decodes the escapes of JSON, and the `\x1b` of a table. `written` has its quotes. Backticks escape nothing. */
export function unescapedAsJson(written: string): string {
  const inside = written.slice(1, -1);
  if (!/^["']/.test(written)) return inside;
  return inside.replace(ESCAPE, (_, unit: string | undefined, byte: string | undefined, next: string) =>
    next ? (CONTROLS[next] ?? next) : String.fromCharCode(Number.parseInt(unit ?? byte ?? "", 16)),
  );
}

/**
 * Other texts that quoted text may stand for, besides its plain reading `text`. In the plain reading, `"C:\new"` has no
 * newline.
 */
export function otherReadings(written: string, text: string): string[] {
  return [unescapedAsJson(written), withoutFormulaGuard(text)].filter((reading) => reading !== text);
}
