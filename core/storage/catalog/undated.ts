/** An undated archive has no stamps that can be read, so each of its lines may be from any time that it spans. */

import { HOUR_MS, MINUTE_MS } from "../../base/units.ts";
import type { Learnt } from "../../lines/timestamps/learner.ts";
import type { Header, Manifest } from "../archive/format.ts";
import { fetchHeader } from "../archive/read.ts";
import type { Store } from "../store/store.ts";
import { resultOrError } from "./archive.ts";
import { readEntry } from "./entry.ts";

/** How many archives of a stream are looked at to find a log's previous rotation. */
const MAX_STEPS_BACK = 32;

async function manifestOf(store: Store, key: string): Promise<Manifest | undefined> {
  const [entry] = await resultOrError(readEntry(store, key));
  return entry?.manifest ?? (await resultOrError(fetchHeader(store, key)))[0]?.manifest;
}

/**
 * The last write of the same log's previous rotated file. A file that was last written within a minute of this one
 * does not count: it is another part of the same file, or both were copied and their times tell nothing.
 */
async function previousRotationMs(store: Store, manifest: Manifest): Promise<number | undefined> {
  let { previous } = manifest.chain;
  for (let steps = 0; previous && steps < MAX_STEPS_BACK; steps++) {
    const earlier = await manifestOf(store, previous.key);
    if (!earlier) return undefined;
    const writtenMs = Date.parse(earlier.lastWrite);
    if (earlier.source === manifest.source && writtenMs < Date.parse(manifest.lastWrite) - MINUTE_MS) return writtenMs;
    ({ previous } = earlier.chain);
  }
  return undefined;
}

/** The likely start of an undated archive. Undefined when that is not known. */
export async function undatedStartMs(store: Store, manifest: Manifest, learnt: Learnt): Promise<number | undefined> {
  if (learnt.openOrders.length === 0) return previousRotationMs(store, manifest);
  return Math.min(Date.parse(manifest.lastWrite), ...learnt.openOrders.map(({ fromMs }) => fromMs));
}

/**
 * The likely start of an archive whose lines cannot be read; 0 when that is not known. The last write of a file that was
 * imported or collected may be the time of a copy, so it says nothing of the next file's lines.
 */
export async function undecryptedStartMs(store: Store, { manifest, input }: Header): Promise<number> {
  const previousMs = input === "import" || input === "source" ? undefined : await previousRotationMs(store, manifest);
  // A line may be stamped a while before it is written, as for the start of a slow request.
  return previousMs === undefined ? 0 : previousMs - HOUR_MS;
}
