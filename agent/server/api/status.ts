/** The state of the fleet and of the archive, and the two changes that the console can make. */
import type { Problem } from "./problem.ts";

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
  readonly failures: readonly Problem[];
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
}

export interface StreamCalendar {
  readonly stream: string;
  /** Each UTC day that an archive spans, in order, with the bytes of log and the number of hosts. */
  readonly days: ReadonlyArray<readonly [day: string, bytes: number, hosts: number]>;
}

export interface ArchiveTotal {
  readonly archives: number;
  readonly storedBytes: number;
}

export interface RetentionStep extends ArchiveTotal {
  readonly stream: string;
  readonly plan: string;
  /** True if the next run takes the step. Otherwise the step falls due within 30 days. */
  readonly isDue: boolean;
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
  /** The first problems. */
  readonly findings: readonly Problem[];
}

export interface ArchiveOverview {
  readonly calendars: readonly StreamCalendar[];
  readonly hasTiers: boolean;
  readonly tiers: ReadonlyArray<ArchiveTotal & { readonly tier: string; readonly monthlyDollars: number }>;
  readonly retention: readonly RetentionStep[];
  readonly holds: readonly HoldRow[];
  readonly lastVerify?: Verification | undefined;
  readonly warnings: readonly Problem[];
}

type Nothing = Record<string, never>;

export interface StatusRoutes {
  "restore/plan": [RestoreOrder, RestoreState];
  "restore/start": [RestoreOrder, RestoreState];
  fleet: [Nothing, Fleet];
  archive: [Nothing, ArchiveOverview];
  verify: [Nothing, Verification];
}
