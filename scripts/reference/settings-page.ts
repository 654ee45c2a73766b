/** Reads the tables of docs/reference/settings.md, which are the one description of each setting. */
import { globMatcher } from "../../core/base/glob.ts";

export interface SettingRow {
  /** A dotted name, in which `*` stands for any text. */
  readonly name: string;
  /** Plain text. */
  readonly description: string;
}

const withoutMarkup = (text: string): string => text.replace(/\[([^\]]*)\]\([^)]*\)/g, "$1").replaceAll("`", "");

/** A row is `| KEY, KEY | DEFAULT | MEANING |`, with each key in backticks. */
export function rowsOf(page: string): SettingRow[] {
  return [...page.matchAll(/^\| *(`.*)\|$/gm)].flatMap(([, row = ""]) => {
    const [keys = "", ...cells] = row.split(/(?<!\\)\|/).map((cell) => withoutMarkup(cell.trim()));
    const [meaning = "", byDefault] = cells.map((cell) => cell.replace(/(?<=[^.])$/, ".")).reverse();
    const description = meaning && byDefault ? `${meaning} Default: ${byDefault}` : meaning;
    return keys.split(/, */).map((name) => ({ name, description }));
  });
}

/** A row that spells the key out wins over one with a `*`. */
export function rowFor(key: string, rows: readonly SettingRow[]): SettingRow | undefined {
  return rows.find(({ name }) => name === key) ?? rows.find(({ name }) => globMatcher(name)(key));
}

export function problemsOfRows(keys: readonly string[], rows: readonly SettingRow[]): string[] {
  const missing = keys.filter((key) => !rowFor(key, rows)?.description);
  const invented = rows.filter(({ name }) => !keys.some(globMatcher(name)));
  return [
    ...missing.map(
      (key) => `docs/reference/settings.md lacks the setting ${key}; add a row with that full name and its meaning`,
    ),
    ...invented.map(
      ({ name }) => `docs/reference/settings.md has a row for ${name}, which is not the full name of a setting`,
    ),
  ];
}
