/** Has Athena or Trino answer for the archives that column files cover, and this machine for the rest. */

import { CordwoodError } from "../../../base/errors.ts";
import { plural } from "../../../base/units.ts";
import { type Archive, entryOf } from "../../../storage/catalog/archive.ts";
import type { ArchivedFile } from "../../../storage/catalog/order.ts";
import { covers, type TimeRange } from "../../../storage/catalog/time-range.ts";
import { COLUMNS } from "../../../storage/columns/keys.ts";
import { bothColumnsOf, TIME_COLUMN } from "../../../storage/columns/names.ts";
import { COLUMNS_TABLE } from "../../../storage/columns/table.ts";
import { storeAt } from "../../../storage/store/several.ts";
import { type Cover, findCovers } from "../columns/coverage.ts";
import { filesBeside, noteUse } from "../columns/from-columns.ts";
import type { StatsPipe } from "../language/syntax.ts";
import { withTimeLimit } from "../match/time-limit.ts";
import { definitionOf } from "../pipes/table.ts";
import { wherePipe } from "../pipes/where.ts";
import type { ScanSession } from "../run/scan-session.ts";
import type { RowSpan } from "./bins.ts";
import type { SqlOptions, SqlShare } from "./engine.ts";
import { canQuote } from "./quote.ts";
import { checkTable, refusal, storedFieldsOf } from "./refusals.ts";
import { ResultReader } from "./result-reader.ts";
import { SqlSelection } from "./selections.ts";
import { StatementBuilder } from "./statement.ts";

/** Athena's limit, which is below Trino's. */
const MAX_STATEMENT_LENGTH = 262_144;
/** The rest of a statement is for its files and keys. */
const MAX_QUERY_LENGTH = 150_000;

export interface SqlRequest extends SqlOptions {
  readonly session: ScanSession;
  onPartial(partial: unknown): void;
  answerHere(files: readonly ArchivedFile[]): Promise<void>;
}

const archivesOf = (some: readonly Cover[]): Archive[] => some.flatMap(({ archives }) => [...archives.values()]);

/**
 * False for an archive that SQL would get wrong. The table does not know that an undated archive's lines are in every
 * time range, and it has lost any bytes of a name that are not UTF-8.
 */
function suitsTable(archive: Archive, range: TimeRange): boolean {
  const entry = entryOf(archive);
  const needsOpenRange =
    entry?.timeSource === "last-write" && !covers(range, Date.parse(entry.from), Date.parse(entry.to));
  return !needsOpenRange && canQuote(archive.host) && canQuote(archive.stream);
}

function statementFor({ plan, stores }: ScanSession, found: readonly Cover[]): StatementBuilder {
  const span = found
    .flatMap(({ file }) => file.groups)
    .reduce<RowSpan>((a, b) => ({ fromMs: Math.min(a.fromMs, b.fromMs), toMs: Math.max(a.toMs, b.toMs) }), {
      fromMs: Infinity,
      toMs: -Infinity,
    });
  const statement = new StatementBuilder(plan, storeAt(stores, undefined).location, span);
  for (const pipe of [wherePipe(plan.filter), ...plan.lineSteps, plan.aggregate as StatsPipe])
    definitionOf(pipe).inSql?.(pipe, statement);
  return statement;
}

function shareOf(found: readonly Cover[], fields: readonly string[], rest: readonly ArchivedFile[]): SqlShare {
  const columns = [TIME_COLUMN, ...fields.flatMap(bothColumnsOf)];
  const bytes = found.reduce((sum, { file }) => sum + file.bytesOf(columns), 0);
  return { files: found.length, bytes, archives: archivesOf(found).length, otherArchives: rest.flat().length };
}

/** A merge removes the files that it replaces, also while they are being read. */
async function hasLostFile({ stores }: ScanSession, { covers: found }: SqlSelection): Promise<boolean> {
  for (const { file } of found) if (!(await storeAt(stores, undefined).head(file.name.key))) return true;
  return false;
}

/**
 * Adds a statement's result to the answer. Gives false, and adds nothing, if one of its files is gone. Throws unless the
 * engine read exactly the rows that the footers list, so a file that it missed cannot go unnoticed.
 */
async function addResult(
  request: SqlRequest,
  statement: StatementBuilder,
  selection: SqlSelection,
  otherLines: number,
): Promise<boolean> {
  const { session, engine } = request;
  const { plan, stores, signal, progress } = session;
  const result = new ResultReader(plan, plan.aggregate as StatsPipe, statement, session.valueNotes);
  const checkLines = (lines: number): void => {
    if (lines === selection.rows) return;
    throw new CordwoodError(`${engine.name} read ${plural(lines, "row")} where the files have ${selection.rows}`, {
      advice: `Check that its table ${COLUMNS_TABLE} is over ${storeAt(stores, undefined).location}/${COLUMNS}.`,
    });
  };
  try {
    for await (const { rows } of engine.run(statement.text(selection.text, otherLines), signal)) {
      if (!rows[0]) continue;
      checkLines(Number(rows[0][0]));
      const add = (): number => rows.reduce((matches, row) => matches + result.add(row), 0);
      progress.matchedLines += plan.hasPattern ? withTimeLimit(add) : add();
      session.reportProgress();
      request.onPartial(result.aggregator.drain());
    }
    checkLines(result.lines);
  } catch (error) {
    if (error instanceof CordwoodError && result.lines === 0 && (await hasLostFile(session, selection))) return false;
    throw error;
  }
  for (const cover of selection.covers) noteUse(session, cover);
  return true;
}

/** Gives the archives of the statements that lost a file, of which nothing was counted. */
async function runStatements(request: SqlRequest, found: readonly Cover[]): Promise<Set<Archive>> {
  const { session } = request;
  const statement = statementFor(session, found);
  const queryLength = statement.text("", Number.MAX_SAFE_INTEGER).length;
  if (queryLength > MAX_QUERY_LENGTH) throw refusal("its statement would be too long");
  const { location } = storeAt(session.stores, undefined);
  const selections = SqlSelection.of(found, location, MAX_STATEMENT_LENGTH - queryLength);
  const lost = new Set<Archive>();
  let uncountedRows = selections.reduce((sum, { rows }) => sum + rows, 0);
  for (const selection of selections) {
    const otherLines = session.progress.matchedLines + uncountedRows - selection.rows;
    if (await addResult(request, statement, selection, otherLines)) uncountedRows -= selection.rows;
    else for (const archive of archivesOf(selection.covers)) lost.add(archive);
  }
  return lost;
}

export async function answerFromSql(request: SqlRequest, files: readonly ArchivedFile[]): Promise<void> {
  const { session, engine } = request;
  const { plan, stores, reader, listeners, columnUse, signal } = session;
  const fields = storedFieldsOf(plan);
  const coversOf = (some: readonly ArchivedFile[]): Promise<Cover[]> =>
    findCovers(
      some.filter((file) => file.every((archive) => suitsTable(archive, plan.askedRange))),
      { stores, reader, fields, onWarning: listeners.onWarning, use: columnUse },
    );
  if (files.length > 0) await checkTable(engine, fields, signal);
  const found = await coversOf(files);
  const rest = filesBeside(files, new Set(archivesOf(found)));
  request.onShare?.(shareOf(found, fields, rest));
  for (const { file, archives } of found) {
    const [{ stream }] = [...archives.values()] as [Archive];
    for (const field of fields) if (file.bytesOf(bothColumnsOf(field)) > 0) session.noteSeen(field, stream);
  }
  // The local part is answered first, because `top` can cut small groups on the server only once it knows how many
  // other lines match.
  await request.answerHere(rest);
  const filesWith = (archives: ReadonlySet<Archive>): ArchivedFile[] =>
    filesBeside(files, new Set(files.flat().filter((archive) => !archives.has(archive))));
  const lost = found.length > 0 ? filesWith(await runStatements(request, found)) : [];
  if (lost.length === 0) return;
  const replacements = await coversOf(lost);
  await request.answerHere(filesBeside(lost, new Set(archivesOf(replacements))));
  if (replacements.length > 0) await request.answerHere(filesWith(await runStatements(request, replacements)));
}
