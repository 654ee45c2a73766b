/**
 * A correction replaces the zone or the `time_format` that an archive was sealed with. Archives never change and the
 * catalog can be rebuilt from them, so corrections are kept apart from both, under state/.
 */
import * as z from "zod/mini";
import { ARCHIVES } from "../archive/keys.ts";
import { type DocumentKind, readDocument, updateDocument } from "../store/documents.ts";
import type { Store } from "../store/store.ts";

export const correctionSchema = z.object({ timeZone: z.optional(z.string()), timeFormat: z.optional(z.string()) });

export type TimeCorrection = z.output<typeof correctionSchema>;

const CORRECTION: DocumentKind<TimeCorrection> = {
  version: 1,
  schema: correctionSchema,
  repair: 'Run "cordwood redate --reset" for its archive, and correct the archive again.',
};

export const CORRECTIONS = "state/times/";

export function correctionKey(archiveKey: string): string {
  return `${CORRECTIONS}${archiveKey.slice(ARCHIVES.length)}.json`;
}

export function readCorrection(store: Store, archiveKey: string): Promise<TimeCorrection | undefined> {
  return readDocument(store, CORRECTION, correctionKey(archiveKey));
}

/** For each archive with a correction, a version string that changes whenever the correction is saved again. */
export async function listCorrections(store: Store): Promise<Map<string, string>> {
  const stamps = new Map<string, string>();
  for await (const { key, modifiedMs, sizeBytes } of store.list(CORRECTIONS)) {
    stamps.set(ARCHIVES + key.slice(CORRECTIONS.length, -".json".length), `${modifiedMs} ${sizeBytes}`);
  }
  return stamps;
}

/** Saves a correction. For a field that `correction` lacks, the value of any earlier correction stays. */
export async function saveCorrection(store: Store, archiveKey: string, correction: TimeCorrection): Promise<void> {
  await updateDocument(store, CORRECTION, correctionKey(archiveKey), (current) => ({
    timeZone: correction.timeZone ?? current?.timeZone,
    timeFormat: correction.timeFormat ?? current?.timeFormat,
  }));
}
