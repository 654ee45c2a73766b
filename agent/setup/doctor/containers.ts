/** Checks the container sources: their folders, the API server, and whether `watch` follows them. */
import fs from "node:fs";
import { join } from "node:path";
import { unless, withErrorContext } from "../../../core/base/errors.ts";
import { tryLock } from "../../../core/base/fs/lock.ts";
import { plural } from "../../../core/base/units.ts";
import { containerSourcesOf, hasContainerSources } from "../../../core/intake/policy/container-logs.ts";
import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import { TIMER_LIMIT } from "../../inputs/containers/collect-containers.ts";
import { copiesFolder, lockPath, readCheckpoint } from "../../inputs/containers/copies/checkpoint.ts";
import { copyNamesIn, isExcluded, isHeldBack, originOfLog } from "../../inputs/containers/copies/copy-files.ts";
import { wrongFolderProblem } from "../../inputs/containers/follow/log-directory.ts";
import { API_ADVICE, apiServerOf } from "../../inputs/containers/runtimes/api-server.ts";
import { apiProblemOf, listPods } from "../../inputs/containers/runtimes/node-pods.ts";
import {
  type ContainerIdentity,
  DIRECTORY_ADVICE,
  type Runtime,
  subfoldersOf,
} from "../../inputs/containers/runtimes/runtime.ts";
import { runtimesOf } from "../../inputs/containers/runtimes/runtimes.ts";
import type { Context } from "../../system/context.ts";
import { readDockerConfig } from "../../system/docker-config.ts";
import { type DoctorFinding, findingOfError, type HostSetup, problem, warning } from "./finding.ts";

/** The names of each container's folders. */
function containersOf(runtime: Runtime, steps: readonly string[] = []): Array<readonly string[]> {
  if (steps.length === runtime.levels.length) return [steps];
  return subfoldersOf(runtime, steps).flatMap((below) => containersOf(runtime, below));
}

/** The check below reports a directory that cannot be read. */
export function containersOnHost(context: Context): ContainerIdentity[] {
  return runtimesOf(context).flatMap((runtime) =>
    (unless(["ENOENT", "ENOTDIR", "EACCES"], () => containersOf(runtime)) ?? []).map((steps) => {
      const identity = runtime.identify(steps, undefined);
      identity.refresh?.();
      return identity;
    }),
  );
}

/** The logs that the host's present containers belong to. */
export function containerOrigins(context: Context): LogOrigin[] {
  const logs = containersOnHost(context).map(({ log }) => log);
  return [...new Set(logs)].map(originOfLog);
}

function* directoryFindings(context: Context, runtime: Runtime): Generator<DoctorFinding> {
  const { directory, kind } = runtime;
  const containers = withErrorContext(`cannot read ${directory}`, () => containersOf(runtime), DIRECTORY_ADVICE);
  const hasLog = (steps: readonly string[]): boolean =>
    (unless(["ENOENT", "EACCES"], () => fs.readdirSync(join(directory, ...steps))) ?? []).some(runtime.parseName);
  const wrong = containers.some(hasLog) ? undefined : wrongFolderProblem(runtime);
  if (wrong) return yield problem(wrong.message, wrong.advice);
  const message = `sources.${kind} finds ${plural(containers.length, "container")} in ${directory}`;
  yield containers.length > 0
    ? { status: "ok", message }
    : warning(message, "If containers run on this host, mount their logs there, or correct the source's `directory`.");
  for (const steps of kind === "docker" ? containers : []) {
    const driver = readDockerConfig(join(directory, ...steps, "hostconfig.json"))?.LogConfig?.Type;
    if (!driver || driver === "json-file") continue;
    const identity = runtime.identify(steps, undefined);
    identity.refresh?.();
    if (!isExcluded(context, identity.log, identity.name()))
      yield warning(`${identity.title()} logs with the driver ${driver}, which is not read`, "Give it json-file.");
  }
}

function* heldCopies(context: Context): Generator<DoctorFinding> {
  const folder = copiesFolder(context.dataDir);
  for (const log of new Set(copyNamesIn(folder).map((copy) => copy.log)))
    if (isHeldBack(context, log))
      yield warning(
        `lines of ${log} were copied before the settings left them out, and stay in ${folder}`,
        `To archive them, take that setting back. To give them up, remove the files ${log}.NUMBER.jsonl.`,
      );
}

async function* apiFindings(context: Context): AsyncGenerator<DoctorFinding> {
  const { kubernetes } = containerSourcesOf(context.settings);
  if (!kubernetes || kubernetes.api_server === false) return;
  const server = apiServerOf(context, kubernetes);
  if (!server) return yield warning("no API server is known, as this is not a pod", API_ADVICE);
  const count = await listPods(server, context.host).then(
    ({ items }) => items?.length ?? 0,
    (error: unknown) => warning(apiProblemOf(server, error), API_ADVICE),
  );
  if (typeof count !== "number") return yield count;
  const message = `the API server has ${plural(count, "pod")} on the node ${context.host}`;
  yield count > 0 ? { status: "ok", message } : warning(message, "Set CORDWOOD_HOST to the node's name.");
}

/** True when a process holds the follower's lock. */
export async function isFollowed({ dataDir }: Context): Promise<boolean> {
  if (!fs.existsSync(lockPath(dataDir))) return false;
  const lock = await tryLock(lockPath(dataDir), 0);
  lock?.release();
  return lock === undefined;
}

export async function* containerSources({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  if (!hasContainerSources(context.settings)) return;
  const found = runtimesOf(context).flatMap((runtime) => {
    try {
      return [...directoryFindings(context, runtime)];
    } catch (error) {
      return findingOfError(error);
    }
  });
  yield* found;
  yield* apiFindings(context);
  if (!(await isFollowed(context))) yield warning(TIMER_LIMIT.message, TIMER_LIMIT.advice ?? "");
  const { problems = [], gaps = [] } = readCheckpoint(context.dataDir) ?? {};
  for (const { message, advice } of problems)
    if (!found.some((each) => each.message === message)) yield problem(message, advice);
  yield* heldCopies(context);
  for (const { message, advice } of gaps) yield warning(message, advice);
}
