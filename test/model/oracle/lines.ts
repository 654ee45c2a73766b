/** Every line that was written, and what the model knows of it. */

const addressOf = (id) => `u${id}@example.org`;
/** Either half of a line gives it away: its number, or its address. */
const TRACE = /\bline n(\d+) (?:\w+ (u\d+@)?)?|\bu(\d+)@example/g;

export class Lines {
  all = [];

  /** Aligned lines have 64 bytes, so they end on block boundaries, where rotation can cut a log in place. */
  add(count, { log, writtenMs, isDated, isAligned }) {
    return Array.from({ length: count }, () => {
      const id = this.all.length;
      const stamp = isDated ? `${new Date(writtenMs).toISOString()} ` : "";
      const text = `${stamp}line n${id} ${log} ${addressOf(id)} `.padEnd(isAligned ? 63 : 0, ".");
      this.all.push({
        id,
        log,
        text,
        writtenMs,
        isDated,
        /** How often the line was written. Only a job's nightly output is written twice. */
        times: 1,
        /** The reason for each further copy that a store may have. */
        excuses: [],
        /** For each rollback or clone that the line was in, its `stage` and the `home` store. */
        forks: [],
      });
      return this.all[id];
    });
  }

  /** The line that `printed` is, whole, with or without its address. A container's line is inside a record. */
  parse(printed) {
    const text = printed.startsWith('{"time":') ? JSON.parse(printed).log : printed;
    const line = this.all[/\bline n(\d+) /.exec(text)?.[1]];
    return line && (text === line.text || text === line.text.replace(addressOf(line.id), "[email]")) ? line : undefined;
  }

  /** The lines of which any bytes show a trace, each as `{ line, hasAddress }`. */
  tracesIn(text) {
    return [...text.matchAll(TRACE)]
      .map(([, id, address, idInAddress]) => ({
        line: this.all[id ?? idInAddress],
        hasAddress: !!(address || idInAddress),
      }))
      .filter(({ line }) => line);
  }
}

export const textOf = (lines) => lines.map(({ text }) => `${text}\n`).join("");

export function countsOf(items) {
  const counts = new Map();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
