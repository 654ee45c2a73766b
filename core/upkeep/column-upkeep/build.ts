/** Makes one column file from some archives of one stream and month, with the reader that a scan uses. */

import { CordwoodError } from "../../base/errors.ts";
import { lineEnd } from "../../base/lines.ts";
import { LogLine } from "../../reading/query/fields/log-line.ts";
import { withTimeLimit } from "../../reading/query/match/time-limit.ts";
import type { LogReader } from "../../reading/query/run/log-reader.ts";
import type { ByteChunk } from "../../reading/search/line-chunks.ts";
import { lineTimesFrom } from "../../reading/search/line-times.ts";
import type { Unread } from "../../reading/search/unread.ts";
import type { ColumnSettings } from "../../settings/columns.ts";
import { ARCHIVES } from "../../storage/archive/keys.ts";
import type { Archive } from "../../storage/catalog/archive.ts";
import type { CatalogEntry } from "../../storage/catalog/entry.ts";
import { type ColumnWarning, entryChecksum, readerName } from "../../storage/columns/contents.ts";
import { ColumnFileWriter } from "../../storage/columns/write.ts";
import { chooseFields } from "./choose-fields.ts";

const SAMPLE_LINES = 32_768;
const SAMPLE_BYTES = 8 << 20;

export interface Uncovered {
  readonly archive: Archive;
  readonly entry: CatalogEntry;
}

export interface BuildOptions {
  readonly reader: LogReader;
  readonly settings: ColumnSettings;
  isInTime(): boolean;
  onArchive?: ((storedBytes: number) => void) | undefined;
}

/** An archive that cannot be read whole. No column file may hold only some of that archive's rows. */
export class UnreadArchiveError extends CordwoodError {
  readonly key: string;

  constructor({ key, problem }: Unread) {
    super(`it ${problem}`, { advice: 'Run "cordwood verify --read".' });
    this.key = key;
  }
}

function linesOf(chunk: ByteChunk, reader: LogReader): LogLine[] {
  const source = reader.sourceOf(chunk);
  const text = chunk.text ?? chunk.bytes.toString("latin1");
  const times = chunk.timeBasis && lineTimesFrom(chunk.timeBasis, text);
  const lines: LogLine[] = [];
  for (let start = 0; start < text.length; start = lineEnd(text, start) + 1)
    lines.push(new LogLine(source, text.slice(start, lineEnd(text, start)), 0, times?.at(start) ?? 0));
  return lines;
}

/** Reads archives in their order, each as a query would read it alone. Throws UnreadArchiveError. */
function readChunks(
  archives: readonly Archive[],
  reader: LogReader,
  onWarning?: (warning: ColumnWarning) => void,
): AsyncGenerator<ByteChunk> {
  return reader.read(
    {},
    {
      files: archives.map((archive) => [archive]),
      range: {},
      hashes: [],
      identities: [],
      needsTimes: true,
      mayLackParts: true,
      onUnread(unread) {
        throw new UnreadArchiveError(unread);
      },
      onWarning(message, advice) {
        // A warning that starts with a key is about that archive's index, and not about its lines.
        if (!message.startsWith(ARCHIVES)) onWarning?.({ message, advice });
      },
    },
  );
}

async function sampleOf(archives: readonly Archive[], reader: LogReader): Promise<LogLine[]> {
  const sample: LogLine[] = [];
  let bytes = 0;
  for await (const chunk of readChunks(archives, reader)) {
    for (const line of linesOf(chunk, reader)) sample.push(line);
    bytes += chunk.bytes.length;
    if (sample.length >= SAMPLE_LINES || bytes >= SAMPLE_BYTES) break;
  }
  return sample;
}

/** If the deadline comes first, the file has only the first of the archives, and at least one. */
export async function buildColumnFile(batch: readonly Uncovered[], options: BuildOptions): Promise<ColumnFileWriter> {
  const { reader, settings, isInTime, onArchive } = options;
  const archives = batch.map(({ archive }) => archive);
  const parsers = archives[0] ? reader.parsersOf(archives[0]) : [];
  // A user's pattern may run away on a line that someone else wrote.
  const guarded = parsers.some(({ extract }) => extract !== undefined)
    ? withTimeLimit
    : <T>(work: () => T): T => work();
  const sumOf = (name: "lines" | "storedBytes"): number => batch.reduce((sum, { entry }) => sum + entry[name], 0);
  const sample = await sampleOf(archives, reader);
  const fields = guarded(() =>
    chooseFields(sample.splice(0), { lines: sumOf("lines"), storedBytes: sumOf("storedBytes") }, settings),
  );
  const writer = new ColumnFileWriter(fields, readerName(parsers));
  // A warning comes just before the lines that it is about.
  const latest: ColumnWarning[] = [];
  const chunks = readChunks(archives, reader, (warning) => latest.push(warning));
  let next = await chunks.next();
  for (const { archive, entry } of batch) {
    let hasHeader: true | undefined;
    const byMessage = new Map<string, ColumnWarning>();
    writer.startArchive([archive.host, archive.stream, archive.manifest?.labels, archive.key]);
    for (; !next.done && next.value.archive === archive; next = await chunks.next()) {
      const lines = linesOf(next.value, reader);
      for (const warning of latest.splice(0)) byMessage.set(warning.message, warning);
      guarded(() => {
        for (const line of lines) writer.addRow(line.timeMs, (place) => line.get(fields[place] as string));
      });
      hasHeader ||= next.value.header === undefined ? undefined : true;
    }
    const warnings = byMessage.size > 0 ? [...byMessage.values()] : undefined;
    writer.endArchive({ key: archive.key, entry: entryChecksum(entry), hasHeader, warnings });
    onArchive?.(entry.storedBytes);
    if (!isInTime()) break;
  }
  await chunks.return(undefined);
  return writer;
}
