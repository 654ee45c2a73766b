/** Checks a host's set-up, and changes nothing but scratch objects of its own. */
import { isInPod } from "../../../core/base/in-pod.ts";
import { readConfigs } from "../../logrotate/config.ts";
import { configsOf, stateFileOf } from "../../logrotate/defaults.ts";
import { RotationState } from "../../logrotate/state.ts";
import type { Context } from "../../system/context.ts";
import { deniedFolderIn } from "../../system/data-dir.ts";
import { Messages } from "../../system/messages.ts";
import { alertRules } from "./alert-rules.ts";
import { archiveAccess, maintenance } from "./archive.ts";
import { bucketSources } from "./bucket-sources.ts";
import { containerSources } from "./containers.ts";
import { encryption } from "./encryption.ts";
import { environmentFile } from "./environment.ts";
import { type DoctorFinding, findingOfError, type HostSetup, problem, warning } from "./finding.ts";
import { backlog, diskSpace, permissions } from "./folders.ts";
import { lifecycleRules } from "./lifecycle.ts";
import { listings } from "./listings.ts";
import { liveLines } from "./live.ts";
import { logPolicies } from "./log-policies.ts";
import { namedHosts } from "./named-hosts.ts";
import { riemannTargets } from "./riemann.ts";
import { savedQueries } from "./saved-queries.ts";
import { clock, prerequisites, sandboxedFolders, schedule } from "./services.ts";
import { unmatchedRules } from "./unmatched-rules.ts";
import { deletedLogs, uncoveredLogs } from "./unrotated-logs.ts";

export type DoctorRow = DoctorFinding & { readonly check: string };

export interface DoctorOptions extends Pick<HostSetup, "logFolders" | "largeBytes"> {
  readonly configs: readonly string[];
  readonly stateFile: string | undefined;
}

type Check = readonly [
  name: string,
  okMessage: string,
  find: (setup: HostSetup) => Iterable<DoctorFinding> | AsyncIterable<DoctorFinding>,
];

const CHECKS: readonly Check[] = [
  ["environment", "the units get the variables that this command has", environmentFile],
  ["permissions", "this user can rotate the logs and write the spool", permissions],
  ["programs", "the programs and keys that the settings need are there", prerequisites],
  ["disk", "the disks have room", diskSpace],
  ["clock", "nothing shows that the clock is wrong", clock],
  ["archive", "this host can add to the archive", archiveAccess],
  ["listings", "this store needs no check of its listings", listings],
  ["lifecycle", "no lifecycle rule of Cordwood's acts on every archive", lifecycleRules],
  ["maintained", "the archive has been maintained lately, or nothing waits for that", maintenance],
  ["spool", "nothing has waited long to be shipped", backlog],
  ["schedule", "Cordwood is started regularly", schedule],
  ["live", "", liveLines],
  ["logs", "no config or source names a log", logPolicies],
  ["buckets", "no source is a bucket", bucketSources],
  ["containers", "no source reads containers", containerSources],
  ["encryption", "no log is set to be encrypted", encryption],
  ["alerts", "nothing shows that a rule on content cannot fire", alertRules],
  ["queries", "no saved query or panel has a mistake", savedQueries],
  ["riemann", "no target is Riemann", riemannTargets],
  ["sandbox", "the units may write where the settings say", sandboxedFolders],
  ["uncovered", "every large log has a rule", uncoveredLogs],
  ["rules", "every rule in the settings matches a log", unmatchedRules],
  ["names", "nothing stands in the way of the hosts and streams that the rules name", namedHosts],
  ["deleted", "no process that this user can see holds a deleted log", deletedLogs],
];

/** The checks that would give another user an answer about that user's rights, and not about the host's. */
const OWNER_CHECKS = ["permissions", "archive", "names", "spool"];

/** The checks of systemd's units, which a pod does not have. */
const UNIT_CHECKS = ["environment", "sandbox"];

/** Collects, as findings, the messages that a run would print about the configs and the state file. */
class FindingCollector extends Messages {
  readonly found: DoctorFinding[] = [];

  override warn(message: string, advice = "Correct that line of the config."): void {
    this.found.push(warning(message, advice));
  }

  override complain(message: string, advice = "Correct that file; `cordwood run --debug` shows how it is read."): void {
    this.found.push(problem(message, advice));
  }
}

async function runCheck([check, okMessage, find]: Check, setup: HostSetup): Promise<DoctorRow[]> {
  const found: DoctorFinding[] = [];
  try {
    for await (const finding of find(setup)) found.push(finding);
  } catch (error) {
    found.push(findingOfError(error));
  }
  return found.length > 0
    ? found.map((finding) => ({ check, ...finding }))
    : [{ check, status: "ok", message: okMessage }];
}

export async function* diagnose(
  loadContext: () => Promise<Context>,
  options: DoctorOptions,
): AsyncGenerator<DoctorRow> {
  let context: Context;
  try {
    context = await loadContext();
  } catch (error) {
    return yield { check: "settings", ...findingOfError(error) };
  }
  const message = context.settingsFile
    ? `${context.settingsFile} is sound`
    : "there is no settings file; defaults apply";
  yield { check: "settings", status: "ok", message };

  const messages = new FindingCollector(context.reporter);
  const sets = readConfigs(configsOf(context, options.configs), messages, false);
  const setup = { ...options, context, sets, stateFile: options.stateFile ?? stateFileOf(context) };
  function* configs(): Generator<DoctorFinding> {
    yield* messages.found.splice(0);
    new RotationState(setup.stateFile, messages);
    yield* messages.found;
  }
  yield* await runCheck(["configs", "the configs and the state file are sound", configs], setup);
  const denied = deniedFolderIn(context.dataDir);
  const unchecked = problem(
    `not checked, as this user lacks permission to read ${denied}`,
    "Run doctor as root, or as that folder's owner.",
  );
  for (const check of CHECKS) {
    const [name] = check;
    if (isInPod() && UNIT_CHECKS.includes(name)) continue;
    yield* denied && OWNER_CHECKS.includes(name) ? [{ check: name, ...unchecked }] : await runCheck(check, setup);
  }
}
