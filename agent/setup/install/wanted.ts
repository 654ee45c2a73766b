/** Decides what an installed host looks like. */
import { ENVIRONMENT_FILE } from "../../system/environment-file.ts";
import {
  MAINTAINER_JOBS,
  MAINTAINER_TIMERS,
  maintainerUnitsFor,
  SHUTDOWN,
  TIMER,
  unitsFor,
  WATCH,
} from "../systemd/units.ts";
import { dropInFor, dropInName, type WritableFolder } from "../systemd/writable-folders.ts";
import type { FileChange } from "./receipt.ts";
import { fileOf, isSame, type TreeEntry } from "./tree.ts";

export const UNITS = "/etc/systemd/system";
const PACKAGED_UNITS = "/usr/lib/systemd/system";
export const CRON_JOB = "/etc/cron.d/cordwood";
const MAINTAINER_CRON_JOB = "/etc/cron.d/cordwood-maintain";
export const LOGROTATE_TIMER = "logrotate.timer";
export const LOGROTATE_SCRIPTS: readonly string[] = [
  "/etc/cron.hourly/logrotate",
  "/etc/cron.daily/logrotate",
  "/etc/cron.weekly/logrotate",
];
const LOGROTATE_CRON_JOB = "/etc/cron.d/logrotate";

/** A machine can have both roles. Each is installed by a command of its own, which leaves the other role alone. */
export type MachineRole = "host" | "maintainer";

export interface Setup {
  readonly role: MachineRole;
  readonly writableFolders: readonly WritableFolder[];
  readonly command: readonly string[];
  readonly scheduler: "timer" | "watch" | "cron";
  readonly atShutdown: boolean;
  readonly takesOver: boolean;
  /** The minute of the hour at which the cron job first runs. It varies between hosts, to spread a fleet's load. */
  readonly minute: number;
  /** The minutes between the runs of the timer or the cron job. */
  readonly everyMinutes: number;
}

/** Returns what a path held before any earlier install changed it. */
export type Original = (path: string) => TreeEntry;

export function enabledUnits({ role, scheduler, atShutdown }: Setup): readonly string[] {
  if (role === "maintainer") return scheduler === "cron" ? [] : MAINTAINER_TIMERS;
  return [...{ timer: [TIMER], watch: [WATCH], cron: [] }[scheduler], ...(atShutdown ? [SHUTDOWN] : [])];
}

function* unitFiles(setup: Setup, original: Original): Generator<[string, TreeEntry]> {
  const { role, command, everyMinutes } = setup;
  for (const { name, text, wantedBy } of role === "host"
    ? unitsFor(command, everyMinutes)
    : maintainerUnitsFor(command)) {
    // Use the package's unit file if it is identical, so that upgrading the package also upgrades the unit.
    const folder = isSame(original(`${PACKAGED_UNITS}/${name}`), fileOf(text)) ? PACKAGED_UNITS : UNITS;
    if (folder === UNITS) yield [`${UNITS}/${name}`, fileOf(text)];
    if (name.endsWith(".service") && setup.writableFolders.length > 0)
      yield [`${UNITS}/${dropInName(name)}`, fileOf(dropInFor(setup.writableFolders))];
    if (enabledUnits(setup).includes(name))
      yield [`${UNITS}/${wantedBy}.wants/${name}`, { kind: "link", target: `${folder}/${name}` }];
  }
}

const singleQuoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** Cordwood reads the environment file by itself. The shell reads it too, for the variables that Node needs to start. */
function cronJob({ role, command, minute, everyMinutes }: Setup): TreeEntry {
  const words = command.map((word) => singleQuoted(word).replaceAll("%", "'\\%'"));
  const environment = `if [ -r ${ENVIRONMENT_FILE} ]; then set -a; . ${ENVIRONMENT_FILE}; fi`;
  const jobs =
    role === "host" ? [{ cron: `${minute % everyMinutes}-59/${everyMinutes} * * * *`, args: "run" }] : MAINTAINER_JOBS;
  const lines = jobs.map(
    ({ cron, args }) => `${cron} root ${environment}; exec nice -n 19 ${words.join(" ")} ${args}\n`,
  );
  return fileOf(`PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin\n${lines.join("")}`);
}

/**
 * The changes that stop logrotate from being started. Each can be undone, and each survives an upgrade of logrotate's
 * package.
 */
function* disableLogrotate(setup: Setup, original: Original): Generator<[string, TreeEntry]> {
  if (setup.scheduler !== "cron" || original(UNITS).kind !== "absent")
    yield [`${UNITS}/${LOGROTATE_TIMER}`, { kind: "link", target: "/dev/null" }];
  for (const path of LOGROTATE_SCRIPTS) {
    const script = original(path);
    if (script.kind === "file") yield [path, { ...script, mode: script.mode & ~0o111 }];
    if (script.kind === "link") yield [path, { kind: "absent" }];
  }
  const job = original(LOGROTATE_CRON_JOB);
  if (job.kind === "file")
    yield [LOGROTATE_CRON_JOB, { ...job, content: job.content.replace(/^(?=[ \t]*[\d*@])/gm, "# ") }];
}

/**
 * The files of an installed host. Cordwood's scheduler comes before logrotate is disabled, so logs still rotate after a
 * crash halfway.
 */
export function wantedEntries(setup: Setup, original: Original): Array<[string, TreeEntry]> {
  const ours: Iterable<[string, TreeEntry]> =
    setup.scheduler === "cron"
      ? [[setup.role === "host" ? CRON_JOB : MAINTAINER_CRON_JOB, cronJob(setup)]]
      : unitFiles(setup, original);
  return [...ours, ...(setup.takesOver ? disableLogrotate(setup, original) : [])];
}

/** What earlier installs put in place for the role other than `role`, as it is now. That includes the settings. */
export function entriesOfOtherRole(
  role: MachineRole,
  receipt: readonly FileChange[],
  read: (path: string) => TreeEntry,
): Array<[string, TreeEntry]> {
  const roleOf = (path: string): MachineRole =>
    /^\/etc\/(systemd|cron\.d)\/(.*\/)?cordwood-(maintain|verify)\b/.test(path) ? "maintainer" : "host";
  return receipt
    .filter(({ path, after }) => after.kind !== "folder" && roleOf(path) !== role)
    .map(({ path }) => [path, read(path)]);
}

/** The state file that logrotate's own job names, if it names one. */
export function stateFileOfLogrotate(original: Original): string | undefined {
  const services = [UNITS, PACKAGED_UNITS, "/lib/systemd/system"].map((folder) => `${folder}/logrotate.service`);
  const texts = [...services, ...LOGROTATE_SCRIPTS, LOGROTATE_CRON_JOB].map(original);
  const call = /^[^#\n]*logrotate\b.* (?:-s|--state)[ =]+["']?(\/[^\s"']+)/m;
  return texts.map((entry) => entry.kind === "file" && call.exec(entry.content)?.[1]).find(Boolean) || undefined;
}
