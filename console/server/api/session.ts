/** What a page asks first: which archive it shows, and what it may do. */
import type { ApiProblem } from "./problem.ts";

export interface About {
  readonly location: string;
  readonly allowsChanges: boolean;
  readonly unmaintained?: ApiProblem | undefined;
  /** Set in a team's console. `streams` has the globs of the streams that the user may read, unless those are all. */
  readonly user?: { readonly name: string; readonly streams?: readonly string[] | undefined } | undefined;
}

/** The body of a refusal. A team's console adds `signInAt`, the path that starts a sign-in, if one may help. */
export interface RefusalBody extends ApiProblem {
  readonly signInAt?: string | undefined;
}

export interface SessionRoutes {
  about: [Record<string, never>, About];
}
