/** Carries out a plan, and prints each change. A dry run prints the same. */

import { basename } from "node:path";
import type { Reporter } from "../../system/reporter.ts";
import { isActive, isSystemdRunning, systemctl } from "../systemd/systemctl.ts";
import { WATCH } from "../systemd/units.ts";
import { describeStep, type InstallPlan } from "./plan.ts";
import type { Tree } from "./tree.ts";
import { LOGROTATE_TIMER, UNITS } from "./wanted.ts";

/** The systemd units that should be running once the plan has been applied. */
export interface WantedUnits {
  /** Cordwood's units that should run. */
  readonly enabled: readonly string[];
  /** All the units to start or stop. Those that are not in `enabled` are stopped. */
  readonly managed: readonly string[];
  /** Undefined leaves logrotate's timer as it is. */
  readonly usesLogrotate: boolean | undefined;
}

/** The systemctl calls to make before the files change, and the calls to make afterwards. */
async function unitCalls(
  tree: Tree,
  { steps }: InstallPlan,
  { enabled, managed, usesLogrotate }: WantedUnits,
): Promise<[string[][], string[][]]> {
  if (tree.root !== "/" || !isSystemdRunning()) return [[], []];
  const afterwards = (path: string): string => {
    const entry = steps.findLast((step) => step.path === path)?.after ?? tree.read(path);
    return entry.kind === "link" ? entry.target : "";
  };
  const isLogrotateEnabled =
    basename(afterwards(`${UNITS}/timers.target.wants/${LOGROTATE_TIMER}`)) === LOGROTATE_TIMER &&
    afterwards(`${UNITS}/${LOGROTATE_TIMER}`) !== "/dev/null";
  const wanted = [...enabled, ...(usesLogrotate && isLogrotateEnabled ? [LOGROTATE_TIMER] : [])];
  const before: string[][] = [];
  const after: string[][] = steps.length > 0 ? [["daemon-reload"]] : [];
  const leavesLogrotate = usesLogrotate === undefined || (usesLogrotate && !isLogrotateEnabled);
  for (const unit of [...managed, ...(leavesLogrotate ? [] : [LOGROTATE_TIMER])]) {
    const isRunning = await isActive(unit);
    if (!wanted.includes(unit) && isRunning) before.push(["stop", unit]);
    if (wanted.includes(unit) && (!isRunning || (unit === WATCH && steps.length > 0))) after.push(["restart", unit]);
  }
  return [before, after];
}

export async function applyPlan(
  tree: Tree,
  plan: InstallPlan,
  running: WantedUnits,
  isDryRun: boolean,
  reporter: Reporter,
): Promise<void> {
  const [before, after] = await unitCalls(tree, plan, running);
  const call = (args: string[]): [string, () => Promise<void>] => [
    `systemctl ${args.join(" ")}`,
    () => systemctl(args),
  ];
  const changes = plan.steps.map((step): [string, () => Promise<void>] => [
    describeStep({ ...step, path: tree.realPath(step.path) }),
    () => tree.write(step.path, step.after),
  ]);
  const actions = [...before.map(call), ...changes, ...after.map(call)];
  for (const [description, act] of actions) {
    if (!isDryRun) await act();
    reporter.result(`${isDryRun ? "would " : ""}${description}`);
  }
  for (const path of plan.kept)
    reporter.warn(`${tree.realPath(path)} was changed after the install, so it is left as it is`);
  if (actions.length === 0) reporter.info("Nothing needs to change.");
}
