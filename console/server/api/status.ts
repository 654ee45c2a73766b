/** The state of the fleet and of the archive, and the two changes that the console can make. */
import type { ApiProblem } from "./problem.ts";

export interface RestoreOrder {
  readonly keys: readonly string[];
  readonly speed: "expedited" | "standard" | "bulk";
  readonly days: number;
}

/** `storedBytes`, `dollars` and `waitMinutes` are for the archives that are still frozen. */
export interface RestoreState {
  readonly frozen: number;
  readonly thawing: number;
  readonly readable: number;
  readonly storedBytes: number;
  readonly dollars: number;
  readonly waitMinutes: number;
  /** The speeds that S3 has for all of the frozen archives. */
  readonly speeds: ReadonlyArray<RestoreOrder["speed"]>;
  readonly failures: readonly ApiProblem[];
}

export interface FleetHost {
  readonly host: string;
  readonly state: string;
  readonly lastSeen: string | null;
  readonly backlogFiles: number;
  readonly backlogBytes: number;
  readonly backlogAgeSeconds: number;
  readonly disks: ReadonlyArray<{ readonly path: string; readonly usedPercent: number }>;
  /** Bytes of log archived on each of `Fleet.days`. */
  readonly volume: readonly number[];
}

export interface FleetAlert {
  readonly rule: string;
  readonly title: string;
  readonly severity: "info" | "warning" | "critical";
  readonly host: string | null;
  readonly stream: string | null;
  readonly since: string | null;
  readonly detail: string;
  readonly advice: string;
}

export interface Fleet {
  readonly days: readonly string[];
  readonly hosts: readonly FleetHost[];
  readonly alerts: readonly FleetAlert[];
  /** True for a visitor who has only some streams. Hosts' reports are about all streams, so they are left out. */
  readonly isLimited: boolean;
  /** The state documents that could not be read, by the list that may be short for it. */
  readonly unread: { readonly hosts: readonly ApiProblem[]; readonly alerts: readonly ApiProblem[] };
}

export interface StreamCalendar {
  readonly stream: string;
  /** Each UTC day that an archive spans, in order, with the bytes of log and the number of hosts. */
  readonly days: ReadonlyArray<readonly [day: string, bytes: number, hosts: number]>;
  /** The days with an archive that is encrypted or not indexed yet, whose lines may start on any earlier day. */
  readonly openStarts: readonly string[];
}

interface ArchiveTotal {
  readonly archives: number;
  readonly storedBytes: number;
}

export interface TierTotal extends ArchiveTotal {
  readonly tier: string;
  readonly monthlyDollars: number;
}

/** The archives for which a step falls due on one UTC day, or for which it is due already. */
export interface RetentionDate extends ArchiveTotal {
  /** When the step falls due for the first of them. */
  readonly dueMs: number;
  /** True if some are not indexed yet. The times of their lines may put the step off. */
  readonly isEstimate: boolean;
}

export interface RetentionStep extends ArchiveTotal {
  readonly stream: string;
  readonly plan: string;
  /** True if the next run takes the step. Otherwise the step falls due within 30 days. */
  readonly isDue: boolean;
  readonly dates: readonly RetentionDate[];
}

export interface HoldRow {
  readonly id: string;
  readonly reason: string;
  readonly streams?: readonly string[] | undefined;
  readonly hosts?: readonly string[] | undefined;
  readonly sinceMs?: number | undefined;
  readonly untilMs?: number | undefined;
  readonly placedAt: string;
}

export interface Verification {
  readonly atMs: number;
  readonly archives: number;
  readonly read: number;
  readonly problems: number;
  /** The first problems, with those of earlier verifies that are still open. */
  readonly findings: ReadonlyArray<ApiProblem & { readonly foundAtMs: number }>;
}

export interface ArchiveOverview {
  readonly calendars: readonly StreamCalendar[];
  readonly hasTiers: boolean;
  readonly tiers: readonly TierTotal[];
  /** How many archives the catalog lists that the store lacks, and that no policy expired. */
  readonly missing: number;
  readonly retention: readonly RetentionStep[];
  readonly holds: readonly HoldRow[];
  /** True for a visitor who has only some streams. The record of the last verify is then left out. */
  readonly isLimited: boolean;
  readonly lastVerify?: Verification | undefined;
  readonly warnings: readonly ApiProblem[];
  /** For each part that is empty because a state document could not be read, the reason. */
  readonly unread: { readonly [Part in "retention" | "holds" | "lastVerify"]?: ApiProblem | undefined };
}

type Nothing = Record<string, never>;

export interface StatusRoutes {
  "restore/plan": [RestoreOrder, RestoreState];
  "restore/start": [RestoreOrder, RestoreState];
  fleet: [Nothing, Fleet];
  archive: [Nothing, ArchiveOverview];
  verify: [Nothing, Verification];
}
