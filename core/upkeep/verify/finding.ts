const PUT_BACK =
  "Put back a good copy, from a backup or a versioned bucket; the stack's bucket keeps old versions for 30 days (docs/guides/recovery.md).";
const REBUILD = 'Run "cordwood maintain --rebuild".';

/** The kinds of finding. A problem fails the command, and any other finding is printed as a note. */
const KINDS = {
  missing: {
    isProblem: true,
    advice: `No policy expired this archive. ${PUT_BACK} Or, if the rotated file is still on the host, run "cordwood import FILE" there. For objects from a bucket, import their address again.`,
  },
  gap: {
    isProblem: true,
    advice: `On the host, run "cordwood ship", and see whether the spool's dropped.jsonl names the archive. If it is neither waiting nor dropped, it was removed from the store. ${PUT_BACK}`,
  },
  incomplete: {
    isProblem: true,
    advice: `On the host, run "cordwood ship". If the part is not in its spool, import the rotated file again. ${PUT_BACK}`,
  },
  empty: {
    isProblem: true,
    advice: "Check the archive's address, that its disk is mounted, and any filters.",
  },
  altered: {
    isProblem: true,
    advice: `Find out who changed the archive before you rebuild the catalog, which would erase the evidence. ${PUT_BACK}`,
  },
  damaged: { isProblem: true, advice: `${PUT_BACK} Then run "cordwood maintain --rebuild".` },
  "bad-entry": { isProblem: true, advice: REBUILD },
  "bad-index": { isProblem: true, advice: REBUILD },
  "bad-rollup": { isProblem: true, advice: REBUILD },
  "bad-columns": { isProblem: true, advice: REBUILD },
  "bad-statement": {
    isProblem: true,
    advice: `Find out who changed notary/: Cordwood never replaces or removes anything there. ${PUT_BACK}`,
  },
  "bad-token": {
    isProblem: true,
    advice: `Check that notary.ca has the root certificate of every authority that was ever used. If it has, find out who changed notary/. ${PUT_BACK}`,
  },
  unreadable: { isProblem: true, advice: "Check the permissions, and run this again." },
  foreign: { isProblem: false, advice: 'Move it out of archives/. If it is a log, add it with "cordwood import".' },
  "new-chain": {
    isProblem: false,
    advice:
      "Nothing to do if the host was rebuilt, lost its data directory, or replaced a lost archive. If not, find out who else uses its name.",
  },
  fork: {
    isProblem: false,
    advice:
      "Nothing to do if the host's data directory was restored from a backup. If the machine was cloned, give each clone its own host name.",
  },
  unstamped: {
    isProblem: false,
    advice: 'Newer archives have no timestamp yet. Run "cordwood maintain", which says why if it cannot get a token.',
  },
  "late-token": {
    isProblem: false,
    advice:
      "Nothing to do if the authority was out of reach for that long. If not, the statement may have been written again later.",
  },
  "unchecked-authority": {
    isProblem: false,
    advice: "Add notary to this machine's settings. Without it, a token from any authority passes.",
  },
  resealed: {
    isProblem: false,
    advice:
      "Nothing to do if the host's data directory was restored from a backup, or the machine was cloned. If not, find out who changed the header.",
  },
  replaced: {
    isProblem: false,
    advice:
      "Nothing to do if the archive was lost or damaged, and its file was archived again. If not, find out who removed it.",
  },
} as const;

export interface FindingSubject {
  readonly key: string;
  readonly stream: string;
  readonly host: string;
}

export interface VerifyFinding extends FindingSubject {
  readonly kind: keyof typeof KINDS;
  readonly isProblem: boolean;
  readonly detail: string;
  readonly advice: string;
}

export const messageOf = ({ kind, key, detail }: VerifyFinding): string => `${kind}: ${key}: ${detail}`;

export function finding(
  kind: VerifyFinding["kind"],
  { key, stream, host }: FindingSubject,
  detail: string,
  advice?: string,
): VerifyFinding {
  return { kind, isProblem: KINDS[kind].isProblem, key, stream, host, detail, advice: advice ?? KINDS[kind].advice };
}
