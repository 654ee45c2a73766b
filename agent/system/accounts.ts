import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { unlessMissing } from "../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../core/base/fs/system-programs.ts";

export interface Account {
  readonly uid: number;
  readonly gid: number;
}

/** The owner and mode for a new file. A missing field is taken from the file that the new one replaces. */
export type Ownership = Partial<Account & { readonly mode: number }>;

type Database = "passwd" | "group";

const NAME = 0;
const ID = 2;
const HOME = 5;
const localRows = new Map<Database, string[][]>();
const remoteRows = new Map<string, string[][]>();

const rowsOf = (text: string | null | undefined): string[][] => (text ?? "").split("\n").map((line) => line.split(":"));

/** Looks in the local file first, which is quick, and then asks `getent`, which also knows LDAP and the like. */
function find(database: Database, column: number, value: string): string[] | undefined {
  if (!/^[^-\0][^\0]*$/.test(value)) return undefined;
  const isIt = (row: string[]): boolean => row[column] === value && row.length > ID;
  const local = localRows.get(database) ?? rowsOf(unlessMissing(() => fs.readFileSync(`/etc/${database}`, "utf8")));
  localRows.set(database, local);
  const key = `${database} ${value}`;
  if (!local.some(isIt) && !remoteRows.has(key)) {
    remoteRows.set(key, rowsOf(spawnSync("getent", [database, value], { encoding: "utf8", env: SYSTEM_ENV }).stdout));
  }
  return local.find(isIt) ?? remoteRows.get(key)?.find(isIt);
}

/** Looks an account up by name, or else by number. `:1234` gives that number even when no such account exists. */
function idOf(database: Database, name: string): number | undefined {
  if (/^:\d+$/.test(name)) return Number(name.slice(1)) < 2 ** 32 - 1 ? Number(name.slice(1)) : undefined;
  if (name === "root") return 0;
  const row = find(database, NAME, name) ?? (/^\d+$/.test(name) ? find(database, ID, String(Number(name))) : undefined);
  return row && Number(row[ID]);
}

export const userId = (name: string): number | undefined => idOf("passwd", name);
export const groupId = (name: string): number | undefined => idOf("group", name);

/** Expands a leading `~` or `~USER`. */
export function withHome(path: string): string {
  return path.replace(/^~([^/]*)/, (whole, user: string) => {
    const home = user ? find("passwd", NAME, user)?.[HOME] : process.env.HOME;
    return home || (user ? undefined : find("passwd", ID, String(process.getuid?.()))?.[HOME]) || whole;
  });
}
