/** Reads the journal through `journalctl`, which alone knows its file format. */
import { NEWLINE } from "../../../core/base/ascii.ts";
import { CordwoodError } from "../../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../../core/base/fs/system-programs.ts";
import type { Messages } from "../../system/messages.ts";
import { startProgram } from "../../system/programs.ts";

/**
 * An archive's manifest needs the time of its last entry before the archive is written, so a batch is held in memory.
 */
const BATCH_BYTES = 16 << 20;

export interface JournalPosition {
  readonly cursor: string;
  readonly timeMs: number;
}

export function positionOf(line: Buffer): JournalPosition {
  const text = line.toString("latin1");
  // No other field's name can start with two underscores, and a quote within a value is escaped.
  const field = (name: string): string | undefined => new RegExp(`[{,] ?"__${name}" ?: ?"([^"]+)"`).exec(text)?.[1];
  const cursor = field("CURSOR");
  const timeMs = Math.floor(Number(field("REALTIME_TIMESTAMP")) / 1000);
  if (cursor !== undefined && Number.isFinite(timeMs)) return { cursor, timeMs };
  throw new CordwoodError("journalctl printed an entry with no cursor or no time", {
    advice: "Check the journal with `journalctl --verify`.",
  });
}

/** An entry keeps its boot, times and hash, but gets a new number, when it is moved from memory to disk. */
export function isSameEntry(a: JournalPosition, b: JournalPosition): boolean {
  const identity = ({ cursor }: JournalPosition): string => cursor.replace(/\b[si]=\w+;/g, "");
  return identity(a) === identity(b);
}

/** Batches of whole JSON lines. The first line is the entry at `from` itself, if the journal still has that. */
export async function* journalBatches(
  directory: string | undefined,
  from: JournalPosition | undefined,
  messages: Messages,
): AsyncGenerator<Buffer> {
  const args = [
    "--output=json",
    "--all",
    "--no-pager",
    ...(directory ? [`--directory=${directory}`] : []),
    ...(from ? [`--cursor=${from.cursor}`] : []),
  ];
  const { child, ended } = startProgram("journalctl", args, { stdio: ["ignore", "pipe", "pipe"], env: SYSTEM_ENV });
  try {
    let chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of child.stdout ?? []) {
      const end = (chunk as Buffer).lastIndexOf(NEWLINE) + 1;
      bytes += chunk.length;
      if (bytes < BATCH_BYTES || end === 0) {
        chunks.push(chunk);
        continue;
      }
      yield Buffer.concat([...chunks.splice(0), chunk.subarray(0, end)]);
      chunks = [chunk.subarray(end)];
      bytes = chunk.length - end;
    }
    // What journalctl printed before it failed is valid, and the next run goes on from there.
    const rest = Buffer.concat(chunks);
    if (rest.includes(NEWLINE)) yield rest.subarray(0, rest.lastIndexOf(NEWLINE) + 1);
    const { failure, stderr, hasStarted } = await ended;
    const said = stderr.trim().split("\n")[0];
    const advice = hasStarted
      ? "Run journalctl as this user to see more."
      : "Install systemd, or remove sources.journal.";
    if (failure) throw new CordwoodError(`cannot read the journal with journalctl: ${said || failure}`, { advice });
    if (said) messages.warn(`journalctl: ${said}`, advice);
  } finally {
    child.kill();
  }
}
