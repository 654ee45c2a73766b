/** Seals the journal's new entries. The cursor moves in the transaction that seals them, so each is sealed once. */

import { NEWLINE } from "../../../core/base/ascii.ts";
import { CordwoodError } from "../../../core/base/errors.ts";
import { chunkSource } from "../../../core/base/fs/byte-source.ts";
import { afterFirstLine, textSlices } from "../../../core/base/lines.ts";
import { manifestTime } from "../../../core/base/manifest-time.ts";
import { MINUTE_MS } from "../../../core/base/units.ts";
import type { JournalSource } from "../../../core/settings/sources.ts";
import type { Collection } from "../collection.ts";
import { isSameEntry, type JournalPosition, journalBatches, positionOf } from "./journalctl.ts";
import { journalOrigin } from "./origin.ts";

const TABLE = "journal";
const DEFAULT_EVERY_MS = 15 * MINUTE_MS;

interface JournalCheckpoint extends JournalPosition {
  /** When the journal was last read to its end. */
  readonly readMs: number;
}

function gapBetween(
  last: JournalPosition,
  next: JournalPosition,
): { readonly error: CordwoodError; readonly entry: Buffer } {
  const from = manifestTime(last.timeMs);
  const to = manifestTime(next.timeMs);
  const message = `gap in the journal: any entries between ${from} and ${to} were removed before they were archived`;
  const advice = "Give the journal more room (SystemMaxUse in journald.conf), or lower sources.journal.every.";
  return {
    error: new CordwoodError(message, { advice }),
    entry: Buffer.from(
      `${JSON.stringify({ __REALTIME_TIMESTAMP: `${next.timeMs}000`, PRIORITY: "3", SYSLOG_IDENTIFIER: "cordwood", MESSAGE: message, CORDWOOD_GAP: `${from}/${to}` })}\n`,
    ),
  };
}

/** journalctl prints a value that has a control character as a list of bytes, which redaction could not read. */
function* withBytesAsText(lines: Buffer): Generator<Buffer> {
  const asText = (token: string): string =>
    token.startsWith('"')
      ? token
      : Buffer.from(JSON.stringify(String(Buffer.from(JSON.parse(token))))).toString("latin1");
  for (const text of textSlices(lines))
    yield Buffer.from(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\[ ?\d[\d, ]*\]/g, asText), "latin1");
}

export async function collectJournal(collection: Collection, source: JournalSource): Promise<void> {
  const { context, messages, sealer, compressor, isForced } = collection;
  const directory = source.directory && context.settingsPath(source.directory);
  const origin = journalOrigin(context, source);
  const name = origin.log;
  if (!context.policies.allows("archive", () => origin)) return;
  const nowMs = Date.now();
  const readMs = sealer.checkpoint<JournalCheckpoint>(TABLE, name)?.readMs;
  if (readMs !== undefined && !isForced && Math.abs(nowMs - readMs) < (source.every ?? DEFAULT_EVERY_MS)) return;
  await sealer.lock();
  // Read again, as another run may have moved the cursor before this run had the lock.
  const saved = sealer.checkpoint<JournalCheckpoint>(TABLE, name);

  let last: JournalPosition | undefined = saved;
  for await (const batch of journalBatches(directory, saved, messages)) {
    const first = positionOf(batch.subarray(0, batch.indexOf(NEWLINE)));
    const isResumed = saved !== undefined && last === saved;
    const gap = isResumed && !isSameEntry(saved, first) ? gapBetween(saved, first) : undefined;
    const lines = isResumed && !gap ? afterFirstLine(batch) : batch;
    last = positionOf(batch.subarray(batch.lastIndexOf(NEWLINE, -2) + 1));
    await sealer.acceptContent({
      origin,
      writtenMs: last.timeMs,
      read: (isRedacted) =>
        chunkSource([...(gap ? [gap.entry] : []), ...(isRedacted ? withBytesAsText(lines) : [lines])]),
      compress: (content) => compressor.blocks(content),
    });
    sealer.setCheckpoint(TABLE, name, { ...last, readMs: saved?.readMs ?? 0 });
    await sealer.commit();
    if (gap) messages.fail(gap.error);
  }
  if (last) sealer.setCheckpoint(TABLE, name, { ...last, readMs: nowMs });
  await sealer.commit();
}
