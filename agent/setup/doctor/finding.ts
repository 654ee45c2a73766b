import { CordwoodError, errorCode } from "../../../core/base/errors.ts";
import type { RequestLimits } from "../../../core/storage/store/retry.ts";
import type { LogSet } from "../../logrotate/options.ts";
import type { Context } from "../../system/context.ts";
import { requestLimitsOf } from "../../system/open-store.ts";

export interface DoctorFinding {
  /** An error stops logs from being rotated or archived now. A warning may do so later. */
  readonly status: "ok" | "warning" | "error";
  readonly message: string;
  readonly fix?: string;
}

/** The host's settings and configs, which every check receives. */
export interface HostSetup {
  readonly context: Context;
  readonly sets: readonly LogSet[];
  readonly stateFile: string;
  /** Where to look for logs that no rule covers, and from what size they matter. */
  readonly logFolders: readonly string[];
  readonly largeBytes: number;
}

export const warning = (message: string, fix: string): DoctorFinding => ({ status: "warning", message, fix });
export const problem = (message: string, fix: string): DoctorFinding => ({ status: "error", message, fix });

/** A check gives up on a server sooner than a run does. */
export function probeLimits(context: Context, attempts: number): RequestLimits {
  return { timeoutMs: requestLimitsOf(context).timeoutMs ?? 10_000, attempts };
}

/** A host may only add objects, so a refusal to read is normal. The archive check reports a server that is down. */
export function notChecked(error: unknown): DoctorFinding {
  if (!(error instanceof CordwoodError)) throw error;
  return { status: "ok", message: `not checked, which a host does not need: ${error.message}` };
}

/** Turns an error into a finding. An error that an operator cannot fix is a bug, and is rethrown. */
export function findingOfError(
  error: unknown,
  fix = "Check that path, and run doctor as the user who runs Cordwood.",
): DoctorFinding {
  if (!(error instanceof CordwoodError) && errorCode(error) === undefined) throw error;
  const { path } = error as NodeJS.ErrnoException;
  if (errorCode(error) === "EACCES" && path)
    return problem(`this user lacks permission for ${path}, so this was not checked`, "Run doctor as root.");
  return problem((error as Error).message, (error as CordwoodError).advice ?? fix);
}
