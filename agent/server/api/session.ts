/** What a page asks first: which archive it shows, and what it may do. */
import type { Problem } from "./problem.ts";

export interface About {
  readonly location: string;
  readonly allowsChanges: boolean;
  readonly unmaintained?: Problem | undefined;
}

export interface SessionRoutes {
  about: [Record<string, never>, About];
}
