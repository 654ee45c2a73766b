/** Month names, as the Latin-1 text of their UTF-8 bytes, which is how log lines are held. */
import { fromLatin1 } from "../../base/text.ts";

/** Each row has the full names of one month in English, German, French, Spanish, Italian, Portuguese and others. */
const FULL_NAMES = [
  "january januar jänner janvier enero gennaio janeiro januari stycznia января январь",
  "february februar février febrero febbraio fevereiro februari lutego февраля февраль",
  "march märz maerz mrz mars marzo março maart mrt marts marca марта",
  "april avril abril aprile kwietnia апреля апрель",
  "may mai mayo maggio maio mei maj maja мая май",
  "june juni juin junio giugno junho czerwca июня июнь",
  "july juli juillet julio luglio julho lipca июля июль",
  "august août agosto augustus augusti sierpnia августа",
  "september septembre septiembre settembre setembro września сентября сентябрь",
  "october oktober octobre octubre ottobre outubro października октября октябрь",
  "november novembre noviembre novembro listopada ноября ноябрь",
  "december dezember décembre diciembre dicembre dezembro grudnia декабря декабрь",
];

let numbers: Map<string, number> | undefined;

/** Maps each name, and its first three and four letters, to its month. "jui" could be two months, and maps to 0. */
function monthTable(): Map<string, number> {
  const table = new Map<string, number>();
  for (const [index, row] of FULL_NAMES.entries()) {
    for (const name of row.split(" ").flatMap((full) => [full, full.slice(0, 3), full.slice(0, 4)])) {
      table.set(name, (table.get(name) ?? index + 1) === index + 1 ? index + 1 : 0);
    }
  }
  return table;
}

/** 1 for `Jan`, `JANUARY`, `janv.` or `ene`, and 0 for a word that is no month. */
export function monthNumber(written: string): number {
  numbers ??= monthTable();
  const name = fromLatin1(written);
  return numbers.get(name.replace(".", "").toLowerCase()) ?? 0;
}
