/** Logs of a given age, for retention and verify. */
import { createHash } from "node:crypto";
import { jsonLines } from "./sandbox.ts";

export const DAY_MS = 86_400_000;
export const daysAgo = (days) => new Date(Date.now() - days * DAY_MS);

/** Stamped lines that take about `storedBytes` once compressed, and have few distinct words. */
export function stampedLog(time, text, storedBytes = 0) {
  const noise = (line) => createHash("shake256", { outputLength: 1000 }).update(`${text} ${line}`).digest("hex");
  const filler = Array.from({ length: storedBytes / 1000 }, (_, line) => noise(line));
  return [text, ...filler].map((line) => `${time.toISOString()} ${line}\n`).join("");
}

/** Imports one log for each age in days, in that order. */
export async function importAged(box, stream, ages, storedBytes = 0) {
  const write = (age) =>
    box.write(`in/${stream}-${age}.log`, stampedLog(daysAgo(age), `age${age}`, storedBytes), daysAgo(age));
  await box.ok("import", "--stream", stream, ...ages.map(write));
}

export async function listed(box, ...filters) {
  return jsonLines((await box.ok("ls", "--json", ...filters)).stdout);
}

export async function listedKeys(box, ...filters) {
  return (await listed(box, ...filters)).map(({ key }) => key);
}
