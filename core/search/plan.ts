import pMap from "p-map";
import type { Header } from "../archive/format.ts";
import { type Group, groupsOf } from "../archive/groups.ts";
import { fetchHeader } from "../archive/read.ts";
import { type Archive, attempt } from "../catalog/archive.ts";
import type { RotatedFile } from "../catalog/order.ts";
import { isBounded } from "../catalog/time-range.ts";
import { DamagedError } from "../errors.ts";
import type { GroupVerdict } from "../index/lookup.ts";
import type { Store } from "../store/store.ts";
import { stampsNamed } from "../timestamps/detect.ts";
import { type Dating, discoverDating } from "./line-times.ts";
import { absentParts, type Unread, unreadByError } from "./unread.ts";
import { needsDating, verdictsOn, type Wish, withContext } from "./verdicts.ts";

const PARTS_AT_ONCE = 8;
/** Stands for all the groups of an archive that has no index to go by. */
const UNKNOWN = [{ mayMatch: true, lines: 0 }];

export interface PlannedGroup {
  readonly blocks: Group;
  /** What the index says of it. With no index every group is read, so each can go on from the one before. */
  readonly verdict: GroupVerdict | undefined;
}

interface Reading {
  readonly groups: readonly PlannedGroup[];
  /** Undefined when no line's time is needed. */
  readonly dating?: Dating | undefined;
  readonly unread: readonly Unread[];
}

/** What to read of one archive. */
export interface Plan extends Reading {
  readonly archive: Archive;
  readonly file: RotatedFile;
}

interface Choice {
  readonly archive: Archive;
  readonly verdicts: GroupVerdict[] | undefined;
  readonly wanted: readonly boolean[];
}

async function headerOf(store: Store, { key, entry, header, headerError }: Archive): Promise<Header> {
  if (headerError) throw headerError;
  const found = header ?? (await fetchHeader(store, key, entry?.headerBytes));
  if (entry && !entry.problem && found.headerSha256 !== entry.headerSha256) {
    throw new DamagedError("it is not the archive that was indexed under this key");
  }
  return found;
}

/** Undefined for a format that only a later release knows. */
function recordedDating({ entry }: Archive, { manifest }: Header): Dating | undefined {
  const stamps = entry?.stampFormat === undefined ? undefined : stampsNamed(entry.stampFormat, manifest);
  if (entry?.stampFormat !== undefined && !stamps) return undefined;
  return { stamps, earlyMs: Date.parse(manifest.lastWrite), isUtf16: entry?.utf16 === true };
}

async function readingOf(store: Store, { archive, verdicts, wanted }: Choice, wish: Wish): Promise<Reading> {
  if (!wanted.includes(true)) return { groups: [], unread: [] };
  const header = await headerOf(store, archive);
  const all = groupsOf(header.blocks).map((blocks, number) => ({ blocks, verdict: verdicts?.[number] }));
  const dating = needsDating(archive, wish)
    ? ((verdicts && recordedDating(archive, header)) ?? (await discoverDating(store, archive.key, header)))
    : undefined;
  const size = archive.object?.sizeBytes ?? header.storedBytes;
  const problem = `is damaged: it has ${size} bytes, and its header says ${header.storedBytes}`;
  return {
    groups: verdicts ? all.filter((_, number) => wanted[number]) : all,
    dating,
    unread: size === header.storedBytes ? [] : [{ key: archive.key, kind: "damaged", problem }],
  };
}

function recordedProblems({ key, entry }: Archive): Unread[] {
  const { problem } = entry ?? {};
  return problem ? [{ key, kind: problem.kind, problem: `is ${problem.kind}: ${problem.reason}` }] : [];
}

/** A rotated file's parts are judged together, as context can reach from one into the next. */
async function choose(store: Store, file: RotatedFile, wish: Wish): Promise<Choice[]> {
  const parts = file.filter(({ entry, object }) => object || !entry?.expiredAt);
  const verdicts = await pMap(parts, (archive) => verdictsOn(store, archive, wish), { concurrency: PARTS_AT_ONCE });
  const groups = verdicts.flatMap((known) => known ?? UNKNOWN);
  const wanted = withContext(groups, wish.before, wish.after);
  return parts.map((archive, at) => ({
    archive,
    verdicts: verdicts[at],
    wanted: wanted.splice(0, (verdicts[at] ?? UNKNOWN).length),
  }));
}

export async function planFile(store: Store, file: RotatedFile, wish: Wish): Promise<Plan[]> {
  // A time filter leaves parts out on purpose.
  const absent = isBounded(wish.range) ? [] : absentParts(file);
  const plan = async (choice: Choice): Promise<Plan> => {
    const { archive } = choice;
    const [found, error] = await attempt(readingOf(store, choice, wish));
    const reading = error ? { groups: [], unread: [unreadByError(archive, error)] } : found;
    const unread = [
      ...recordedProblems(archive),
      ...reading.unread,
      ...absent.filter(({ key }) => key === archive.key),
    ];
    return { ...reading, archive, file, unread };
  };
  return pMap(await choose(store, file, wish), plan, { concurrency: PARTS_AT_ONCE });
}
