/**
 * Cover records. The indexer writes one for each verified archive that holds lines which were shipped live. One listing
 * of the records tells the upkeep of live objects which live lines may be archived already, and so removable. Hosts
 * cannot write cover records.
 */
import type { Header, LineRange, Manifest } from "../archive/format.ts";
import { keySegment } from "../archive/keys.ts";
import { type Covered, coveredBy } from "../archive/live-marks.ts";
import { fetchHeader } from "../archive/read.ts";
import { FrozenError, type Store } from "../store/store.ts";
import { resultOrError } from "./archive.ts";

export const COVERS = "state/live/";
const KEY = /^state\/live\/([\w.-]+)\/([0-9a-f]+)-(\d+)-(\d+)-([0-9a-f]+)-(host|renamed|upkeep|marks)$/;
const SALVAGED_CHAIN = /^live-([0-9a-f]{16})[0-9a-f]*-(\d+)-(\d+)$/;

interface LiveRecord extends LineRange {
  /** The record's own key. */
  readonly key: string;
  /** The key segment of the host that shipped the lines. */
  readonly host: string;
  readonly recordedMs: number;
}

/** A cover record. The content of the stored record is the archive's key. */
export interface CoverRecord extends LiveRecord {
  /** The archive's last write. */
  readonly writtenMs: number;
  /** Who made the archive: the host, a host that says it has been renamed since, or upkeep from live objects. */
  readonly maker: "host" | "renamed" | "upkeep";
}

export interface LiveRecords {
  readonly covers: readonly CoverRecord[];
  /** See marks-records.ts. */
  readonly marks: readonly LiveRecord[];
}

/**
 * The chain id for salvaged lines. An archive that upkeep makes from live lines is a chain of its own, whose id names
 * those lines. `branch`, in hexadecimal digits, tells apart lines that have the same numbers.
 */
export function salvagedChainId({ generation, fromLine, toLine }: LineRange, branch = ""): string {
  return `live-${generation}${branch}-${fromLine}-${toLine}`;
}

/** Undefined for an archive that a host sealed. */
export function salvagedLinesOf({ chain }: Pick<Manifest, "chain">): LineRange | undefined {
  const [, generation, from, to] = SALVAGED_CHAIN.exec(chain.id) ?? [];
  return generation ? { generation, fromLine: Number(from), toLine: Number(to) } : undefined;
}

export async function recordCover(store: Store, archiveKey: string, { manifest, live }: Header): Promise<void> {
  const writtenMs = Math.max(Date.parse(manifest.lastWrite), 0);
  for (const { host, generation, fromLine, toLine, isOfFormerName } of live ? coveredBy(manifest.host, live) : []) {
    const ownMaker = salvagedLinesOf(manifest) ? "upkeep" : "host";
    const fields = [generation, fromLine, toLine, writtenMs, isOfFormerName ? "renamed" : ownMaker];
    await store.put(`${COVERS}${keySegment(host)}/${fields.join("-")}`, Buffer.from(archiveKey));
  }
}

/** All records, or those of the host with this key segment. */
export async function listLiveRecords(store: Store, onlyHost?: string): Promise<LiveRecords> {
  const covers: CoverRecord[] = [];
  const marks: LiveRecord[] = [];
  for await (const { key, modifiedMs } of store.list(onlyHost === undefined ? COVERS : `${COVERS}${onlyHost}/`)) {
    const [, host, generation, from, to, written, maker] = KEY.exec(key) ?? [];
    if (!host || !generation) continue;
    const record = { key, host, generation, fromLine: Number(from), toLine: Number(to), recordedMs: modifiedMs };
    if (maker === "marks") marks.push(record);
    else covers.push({ ...record, writtenMs: Number(written), maker: maker as CoverRecord["maker"] });
  }
  return { covers, marks };
}

/**
 * The live lines of the record's host that the record's archive holds, with the marks from the archive's header. An
 * archive that is gone, or whose header is damaged, counts as holding no lines. The marks of a frozen archive cannot be
 * read.
 */
export async function readCover(store: Store, record: CoverRecord): Promise<Covered[]> {
  const archiveKey = (await store.get(record.key))?.body.toString();
  const [header, error] = archiveKey ? await resultOrError(fetchHeader(store, archiveKey)) : [];
  if (error instanceof FrozenError) return record.maker === "renamed" ? [] : [record];
  const covered = header?.live ? coveredBy(header.manifest.host, header.live) : [];
  return covered.filter(({ host }) => keySegment(host) === record.host);
}
