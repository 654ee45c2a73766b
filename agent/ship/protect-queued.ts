/** The last check before an upload: what waits in the spool gets the protection that the present settings ask for. */

import { CordwoodError, failure } from "../../core/base/errors.ts";
import { groupBy } from "../../core/base/group-by.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import { protects } from "../../core/intake/policy/policy.ts";
import { fileRangeOf } from "../../core/storage/archive/file-range.ts";
import { isEncryptedKey, LIVE, parseArchiveKey } from "../../core/storage/archive/keys.ts";
import { UnavailableError } from "../../core/storage/store/store.ts";
import { originOfArchive } from "../seal/origins.ts";
import { type MissingProtection, Protector } from "../seal/protector.ts";
import type { WantedProtection } from "../seal/wanted-protection.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import type { QueueEntry } from "../spool/queue.ts";
import { readSpooledHeader } from "../spool/read-spooled.ts";
import type { Context } from "../system/context.ts";

export interface CheckedEntries {
  /** The entries that may be uploaded. One that was sealed again has a new key. */
  readonly ready: QueueEntry[];
  /** The keys of the entries that must stay. The reason has been reported. */
  readonly heldKeys: string[];
}

/** What must still be done to the unencrypted lines of an origin that wait under `key`. Undefined when nothing. */
function missingProtection(
  { policies }: Context,
  { memory }: Protector,
  key: string,
  origin: LogOrigin,
): MissingProtection | undefined {
  const mayLackRedaction = memory.mayLackRedaction(key);
  memory.checkNotWaiting(origin, mayLackRedaction ? ["archive", "encrypt", "redact"] : ["archive", "encrypt"]);
  const policy = policies.policyFor(origin);
  if (!policy.archive) return "excluded";
  const missing = mayLackRedaction ? policy : { ...policy, redact: [], excludedContainers: [] };
  return missing.redact.length + missing.excludedContainers.length + missing.encrypt.length > 0 ? missing : undefined;
}

/**
 * An upload whose reply was lost may have left the unprotected object in the store. Uploading a protected version would
 * then only store its lines twice.
 */
async function isInStore(context: Context, { key }: QueueEntry): Promise<boolean> {
  try {
    return (await (await context.openStore()).head(key)) !== undefined;
  } catch (error) {
    // A host's credentials usually allow only adding to the bucket, and not reading it.
    if (error instanceof CordwoodError && !(error instanceof UnavailableError)) return false;
    throw error;
  }
}

/** Gives the entries that take the place of one stream's entries. */
async function protectStream(
  context: Context,
  opened: OpenSpool,
  protector: Protector,
  entries: readonly QueueEntry[],
): Promise<QueueEntry[]> {
  const missing = new Map<string, WantedProtection>();
  for (const entry of entries) {
    const header = isEncryptedKey(entry.key) ? undefined : readSpooledHeader(entry);
    const origin = header && originOfArchive(context, header.manifest, fileRangeOf(header.bytes));
    const wanted = origin && missingProtection(context, protector, entry.key, origin);
    if (!wanted || (await isInStore(context, entry))) continue;
    if (wanted === "excluded") {
      const isByExclude = origin && context.policies.policyFor(origin).reasons.archive[0]?.rule.kind === "containers";
      throw new CordwoodError(isByExclude ? "its source's exclude now names it" : "its log now has archive: false", {
        advice: `To ship it, take that setting away for one run. To give it up, remove it from ${opened.queue.folder}.`,
      });
    }
    missing.set(entry.key, wanted);
  }
  if (missing.size === 0) return [...entries];
  const newKeys = await (await import("./reseal-archives.ts")).resealArchives(context, opened, missing);
  return entries.flatMap(({ key }) => opened.queue.entry(newKeys.get(key) ?? key) ?? []);
}

async function protectLiveObject(
  context: Context,
  opened: OpenSpool,
  protector: Protector,
  [entry]: readonly [QueueEntry, ...QueueEntry[]],
): Promise<QueueEntry[]> {
  const { readSpooledObject, originOfPiece, resealLiveObject } = await import("./reseal-live-object.ts");
  const object = readSpooledObject(opened, entry);
  const missing = new Map(
    (object?.pieces ?? []).flatMap((piece) => {
      if (piece.encryptedBytes !== undefined) return [];
      const wanted = missingProtection(context, protector, entry.key, originOfPiece(context, opened, piece));
      return wanted ? [[piece, wanted] as const] : [];
    }),
  );
  if (!object || missing.size === 0 || (await isInStore(context, entry))) return [entry];
  return [opened.queue.entry(await resealLiveObject(context, opened, object, missing)) ?? []].flat();
}

/** An entry that cannot be protected stays in the spool with the rest of its stream, and holds up no other stream. */
export async function protectQueued(
  context: Context,
  opened: OpenSpool,
  entries: readonly QueueEntry[],
): Promise<CheckedEntries> {
  const protector = await Protector.open(context, opened, "one-off");
  const isAnyProtected = context.policies.rules.some((rule) => protects(rule));
  if (!isAnyProtected && !protector.memory.holdsLogsBack) return { ready: [...entries], heldKeys: [] };
  const streamOf = ({ key }: QueueEntry): string => {
    const archive = parseArchiveKey(key);
    return archive ? `${archive.host}/${archive.stream}` : key;
  };
  const checked: CheckedEntries = { ready: [], heldKeys: [] };
  for (const own of groupBy(entries, streamOf).values()) {
    const [{ key }] = own;
    try {
      const protect = key.startsWith(LIVE) ? protectLiveObject : parseArchiveKey(key) && protectStream;
      checked.ready.push(...(protect ? await protect(context, opened, protector, own) : own));
      await protector.memory.noteRedacted(own.map((entry) => entry.key));
    } catch (cause) {
      if (!(cause instanceof CordwoodError) || cause instanceof UnavailableError) throw cause;
      context.reporter.error(failure(`cannot ship ${key}`, cause, cause.advice));
      checked.heldKeys.push(...own.map((entry) => entry.key));
    }
  }
  return checked;
}
