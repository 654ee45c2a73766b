/** Prepares each member of a packed file as a file of its own, and records the packed file as the sum of its members. */

import { basename, dirname, join } from "node:path";
import { CordwoodError, reason } from "../../../core/base/errors.ts";
import type { LogPolicy } from "../../../core/intake/policy/policy.ts";
import type { SealedRecord, SealedRecords } from "../../spool/records.ts";
import { discardStaged } from "../../spool/stage.ts";
import { fingerprint } from "../../system/files/fingerprint.ts";
import { RunningChecksum } from "../checksum.ts";
import { withoutCompression } from "../compressed-formats.ts";
import { type OpenFile, withContent } from "../content.ts";
import { memberInode, memberPath } from "../member.ts";
import { asMember } from "../origins.ts";
import {
  type PreparedFile,
  type PreparedMember,
  prepareFile,
  type SealRequest,
  type SealServices,
} from "../prepare-file.ts";
import { ExcludedError } from "../protector.ts";
import { forEachMember, type MemberPlace } from "./members.ts";

/**
 * Earlier releases archived a packed file's bytes as they were. The record of such an archive must be removed, or the
 * file would count as sealed although no search finds its lines. Gives true when a record remains for the file's
 * unpacked content, as after `compresscmd zip`.
 */
async function keepRecordsOfContent(records: SealedRecords, file: OpenFile): Promise<boolean> {
  const withChecksum = records.of(fingerprint(file.stats)).filter(({ crc32 }) => crc32 !== undefined);
  if (withChecksum.length === 0) return false;
  const packed = { ...file, format: file.format?.ownCommand ? undefined : file.format, onRead: undefined };
  const longest = Math.max(...withChecksum.map(({ bytes }) => bytes));
  const raw = await withContent(packed, (content) => new RunningChecksum().readUpTo(content, longest + 1));
  const ofPackedBytes = withChecksum.filter(({ bytes, crc32 }) => bytes === raw.bytes && crc32 === raw.crc32);
  for (const record of ofPackedBytes) records.remove(record);
  return ofPackedBytes.length < withChecksum.length;
}

/** The packed file counts as sealed for as long as it is unchanged and all the archives of all its members exist. */
function recordOfPackedFile(
  { file, path, input }: SealRequest,
  { provenance: { host, stream, source } }: LogPolicy,
  members: readonly PreparedMember[],
  isWhole: boolean,
): SealedRecord {
  const own = fingerprint(file.stats);
  const bytes = members.reduce((sum, { record }) => sum + record.bytes, 0);
  const keys = members.flatMap(({ record }) => record.ranges.flatMap((range) => range.keys));
  return {
    ...own,
    path,
    input,
    origin: { host, stream, source },
    bytes,
    crc32: undefined,
    headCrc32: undefined,
    sealedMs: Date.now(),
    ranges: isWhole ? [{ from: 0, to: bytes, writtenMs: own.writtenMs, repeat: 0, keys }] : [],
    skipped: isWhole ? undefined : "damaged",
  };
}

function requestFor(packed: SealRequest, place: MemberPlace, file: OpenFile, position: number): SealRequest {
  const own = fingerprint(packed.file.stats);
  const compress: SealRequest["compress"] = (content) => packed.compress(content, false);
  const request = { ...packed, file, compress, mayGrow: false, isBeingWritten: false, cutLogFd: undefined };
  if (!place.name && place.isOnlyMember) return { ...request, unpacked: { ...own, isCompressed: true } };
  const size = Number(file.stats.size);
  const identity = { inode: memberInode(own, position), size, writtenMs: place.writtenMs };
  const names = { name: place.name, loosePath: place.name ? join(dirname(packed.path), place.name) : packed.path };
  // `x.log.zip` with only `x.log` in it is a compressed `x.log`, as log4j and logback write it.
  if (place.isOnlyMember && basename(place.name) === withoutCompression(basename(packed.path)))
    return { ...request, unpacked: { ...identity, isCompressed: true } };
  return {
    ...request,
    origin: asMember(packed.originOfMember?.(names) ?? packed.origin, packed.origin, packed.path, place.name),
    path: memberPath(packed.path, place.name),
    past: { kind: "unknown" },
    unpacked: { ...identity, isCompressed: false },
  };
}

export async function preparePackedFile(services: SealServices, request: SealRequest): Promise<PreparedFile> {
  const { writer, sealed, protector } = services;
  const policy = protector.policyFor(request.origin);
  const isOneLog = (await keepRecordsOfContent(sealed.records, request.file)) || request.input === "rotation";
  const members: PreparedMember[] = [];
  const unreadable: CordwoodError[] = [];
  const excluded: CordwoodError[] = [];
  // Identical members need different `repeat` values to get different keys. The ledger cannot supply those values,
  // because no record is saved before the last member is read.
  const earlierTwins = new Map<string, number>();
  const onMember = async (place: MemberPlace, file: OpenFile): Promise<void> => {
    const named = isOneLog && place.isOnlyMember ? { ...place, name: "" } : place;
    const member = requestFor(request, named, file, members.length + unreadable.length + excluded.length);
    const twinKey = `${member.unpacked?.writtenMs} ${member.origin.log}`;
    const leastRepeat = earlierTwins.get(twinKey) ?? 0;
    const prepared = await prepareFile(services, { ...member, leastRepeat }).catch((cause: unknown) => {
      if (!(cause instanceof ExcludedError)) throw cause;
      excluded.push(new ExcludedError(`${member.path}: ${cause.message}`, { advice: cause.advice, cause }));
    });
    if (!prepared) return;
    earlierTwins.set(twinKey, Math.max(leastRepeat, ...prepared.record.ranges.map(({ repeat }) => repeat + 1)));
    members.push({ ...prepared, path: member.path, origin: member.origin });
  };
  try {
    await forEachMember(request.file, writer.spool.stagedFolder, {
      onMember,
      onUnreadable: ({ name }, cause) =>
        unreadable.push(new CordwoodError(`${memberPath(request.path, name)}: ${reason(cause)}`, { cause })),
    });
  } catch (error) {
    for (const { parts } of members.flatMap(({ staged }) => staged)) discardStaged(writer.spool, parts);
    throw error;
  }
  const record = recordOfPackedFile(request, policy, members, unreadable.length === 0);
  const [first] = members;
  if (first?.record.inode === record.inode && members.length === 1 && unreadable.length === 0) return first;
  // An import does not record the packed file if a member was unreadable, so that a later run still warns of it. Nor
  // does it record the file if a member went to another host, because the file is then not sealed for this host.
  const isRecorded =
    request.input !== "import" ||
    (!record.skipped && members.every((member) => member.policy.provenance.host === record.origin.host));
  const saveRecords = (): void => {
    for (const member of members) member.saveRecords();
    for (const old of sealed.records.of(record)) if (old.skipped) sealed.records.remove(old);
    if (isRecorded) sealed.records.update(record);
  };
  return {
    staged: members.flatMap(({ staged }) => staged),
    record,
    policy,
    saveRecords,
    members,
    unreadable,
    excluded,
  };
}
