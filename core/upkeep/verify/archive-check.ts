/** Checks one archive against its catalog entry. */

import { isDeepStrictEqual } from "node:util";
import { unwrapFileKey } from "../../base/age/header.ts";
import type { AgeIdentity } from "../../base/age/keys.ts";
import { type CordwoodError, DamagedError } from "../../base/errors.ts";
import { chunkSource } from "../../base/fs/byte-source.ts";
import { ForeignError } from "../../storage/archive/decode.ts";
import type { Header } from "../../storage/archive/format.ts";
import { fetchHeader, readAndCheck, readHeader } from "../../storage/archive/read.ts";
import { type Archive, entryErrorOf, entryOf, resultOrError } from "../../storage/catalog/archive.ts";
import { isExpiryRecorded } from "../../storage/catalog/expiry-records.ts";
import { FrozenError, type ObjectInfo, type Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "./finding.ts";
import { indexFinding } from "./index-check.ts";

export interface CheckResult {
  readonly finding?: VerifyFinding | undefined;
  /** How much of the object was looked at. */
  readonly depth: "expired" | "listing" | "frozen" | "header" | "content";
  /** True if the content was read, but only as ciphertext, because none of the identities opens it. */
  readonly isNotDecrypted?: boolean;
}

export async function readWhole(store: Store, key: string, identities: readonly AgeIdentity[]): Promise<Header> {
  const chunks = store.read(key);
  try {
    const source = chunkSource(chunks);
    const header = await readHeader(source, key);
    await readAndCheck(source, header, identities);
    return header;
  } finally {
    await chunks.return(undefined);
  }
}

/** Finds problems that the listing and the catalog entry show without reading the archive. */
function listingFinding(archive: Archive, { sizeBytes }: ObjectInfo): VerifyFinding | undefined {
  const entry = entryOf(archive);
  const entryError = entryErrorOf(archive);
  if (entryError) return finding("bad-entry", archive, entryError.message, entryError.advice);
  if (entry?.problem) return finding(entry.problem.kind, archive, entry.problem.reason);
  if (!entry || entry.storedBytes === sizeBytes) return undefined;
  return finding("altered", archive, `it has ${sizeBytes} bytes, and had ${entry.storedBytes} when it was indexed`);
}

function readFinding(archive: Archive, error: CordwoodError): VerifyFinding {
  if (!(error instanceof DamagedError)) return finding("unreadable", archive, error.message, error.advice);
  if (entryOf(archive))
    return finding("altered", archive, `it was sound when it was indexed, but now ${error.message}`);
  return finding(error instanceof ForeignError ? "foreign" : "damaged", archive, error.message);
}

function headerFinding(archive: Archive, header: Header, { sizeBytes }: ObjectInfo): VerifyFinding | undefined {
  const entry = entryOf(archive);
  if (entry && entry.headerSha256 !== header.headerSha256) {
    return finding("altered", archive, "its header is not the one that was indexed");
  }
  if (entry && !isDeepStrictEqual(entry.manifest, header.manifest)) {
    return finding("bad-entry", archive, "the manifest in its catalog entry differs from the manifest in its header");
  }
  if (header.storedBytes === sizeBytes) return undefined;
  return finding("damaged", archive, `it has ${sizeBytes} bytes, and its header says ${header.storedBytes}`);
}

export async function checkArchive(
  store: Store,
  archive: Archive,
  wantsContent: boolean,
  identities: readonly AgeIdentity[],
): Promise<CheckResult> {
  const { key, object, manifest } = archive;
  const entry = entryOf(archive);
  if (!object) {
    if (manifest && (await isExpiryRecorded(store, key, manifest.chain))) return { depth: "expired" };
    return {
      depth: "listing",
      finding: finding("missing", archive, "the catalog lists this archive, but the store does not have it"),
    };
  }
  const fromListing = listingFinding(archive, object);
  if (fromListing) return { depth: "listing", finding: fromListing };

  // An archive is written only once. If it is newer than its entry it may have been replaced, so its content is always
  // read.
  const isRead = wantsContent || (entry !== undefined && object.modifiedMs > Date.parse(entry.indexedAt) + 1);
  const [header, error] = await resultOrError(
    isRead ? readWhole(store, key, identities) : fetchHeader(store, key, entry?.headerBytes),
  );
  if (error instanceof FrozenError) return { depth: "frozen", finding: await indexFinding(store, archive, isRead) };
  const found = error ? readFinding(archive, error) : headerFinding(archive, header, object);
  const envelope = wantsContent ? header?.envelope : undefined;
  return {
    depth: isRead ? "content" : "header",
    finding: found ?? (await indexFinding(store, archive, isRead)),
    isNotDecrypted: envelope !== undefined && !unwrapFileKey(envelope.wrappedKeys, identities),
  };
}
