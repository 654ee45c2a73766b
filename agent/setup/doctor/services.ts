/** Checks what a run depends on besides files: the clock, the scheduler and other programs. */

import fs from "node:fs";
import { unless } from "../../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../../core/base/fs/system-programs.ts";
import { isInPod } from "../../../core/base/in-pod.ts";
import { decodeSavedText } from "../../../core/base/text.ts";
import { formatDuration, HOUR_MS, MINUTE_MS } from "../../../core/base/units.ts";
import { localPathsOf } from "../../../core/storage/store/capabilities.ts";
import { parseState } from "../../logrotate/state-format.ts";
import { redactionKey } from "../../seal/redactor.ts";
import { runProgram } from "../../system/programs.ts";
import { RECEIPT } from "../install/receipt.ts";
import { Tree } from "../install/tree.ts";
import { CRON_JOB, LOGROTATE_SCRIPTS, LOGROTATE_TIMER, UNITS } from "../install/wanted.ts";
import { canQuerySystemd, isActive, isSystemdRunning } from "../systemd/systemctl.ts";
import { MAINTAINER_TIMERS, SERVICE, TIMER, WATCH } from "../systemd/units.ts";
import { dropInName, isReadOnlyInUnits, isWritableBy } from "../systemd/writable-folders.ts";
import { isFollowed } from "./containers.ts";
import { type DoctorFinding, type HostSetup, problem, warning } from "./finding.ts";
import { statOf } from "./folders.ts";

const MAINTAINER_CRON_JOB = `${CRON_JOB}-maintain`;

const SET_CLOCK = "Set the clock, and keep it set: `timedatectl set-ntp true`.";

/** Compares this host's clock with the time that the store's server has just given. */
export function* clockSkew(serverMs: number | undefined, whose: string): Generator<DoctorFinding> {
  const skewMs = (serverMs ?? Date.now()) - Date.now();
  if (Math.abs(skewMs) > MINUTE_MS)
    yield warning(
      `the clock is ${formatDuration(Math.abs(skewMs))} ${skewMs > 0 ? "behind" : "ahead of"} the ${whose}`,
      SET_CLOCK,
    );
}

export function* clock({ stateFile }: HostSetup): Generator<DoctorFinding> {
  const saved = statOf(stateFile)?.isFile() ? unless(["EACCES"], () => fs.readFileSync(stateFile)) : undefined;
  const { rotatedMs } = parseState(saved ? decodeSavedText(saved) : "");
  const aheadMs = [...rotatedMs.values()].reduce((most, ms) => Math.max(most, ms - Date.now()), 0);
  // Allow an hour, because the state file holds local times and daylight saving time may have ended.
  if (aheadMs > HOUR_MS)
    yield warning(`${stateFile} records a rotation ${formatDuration(aheadMs)} from now`, SET_CLOCK);
  if (statOf("/run/systemd/timesync") && !statOf("/run/systemd/timesync/synchronized"))
    yield warning("systemd-timesyncd has not set the clock since the host started", SET_CLOCK);
}

export async function isScheduled(): Promise<boolean> {
  return statOf(CRON_JOB) !== undefined || (isSystemdRunning() && ((await isActive(TIMER)) || (await isActive(WATCH))));
}

/** The maintainer's timers that `install --maintainer` has enabled. */
function enabledMaintainerTimers(): string[] {
  return MAINTAINER_TIMERS.filter((timer) => statOf(`${UNITS}/timers.target.wants/${timer}`));
}

export function isMaintainer(): boolean {
  return enabledMaintainerTimers().length > 0 || statOf(MAINTAINER_CRON_JOB) !== undefined;
}

/** Finds a folder that the settings have named since the install, and that the units see read-only. */
export async function* sandboxedFolders({ context: { archive, dataDir } }: HostSetup): AsyncGenerator<DoctorFinding> {
  const folders = [dataDir, ...localPathsOf(archive)];
  if (!statOf(RECEIPT) || statOf(CRON_JOB)) return;
  const readOnly = folders.map((folder) => new Tree("/").resolveLinks(folder)).filter(isReadOnlyInUnits);
  const dropIn = unless(["ENOENT"], () => fs.readFileSync(`${UNITS}/${dropInName(SERVICE)}`, "utf8")) ?? "";
  for (const folder of readOnly.filter((each) => !isWritableBy(dropIn, each)))
    yield problem(`the units see ${folder} read-only`, "Run `cordwood install` again, which lets them write there.");
}

export async function* schedule({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const hasSystemd = isSystemdRunning();
  if (isInPod() && !hasSystemd && !(await isScheduled()) && !(await isFollowed(context)))
    return yield warning(
      "nothing shows that Cordwood runs in this pod",
      "Give the container the command `watch`, unless it has that.",
    );
  if (hasSystemd && !(await canQuerySystemd()))
    return yield warning("not checked, as this user lacks permission to query systemd", "Run doctor as root.");
  for (const timer of hasSystemd ? enabledMaintainerTimers() : [])
    if (!(await isActive(timer))) yield warning(`${timer} is enabled but stopped`, `Run \`systemctl start ${timer}\`.`);
  const isOurs = (await isScheduled()) || (await isFollowed(context));
  // Debian's cron job for logrotate does nothing when logrotate's timer is active.
  const isTheirs = hasSystemd && (await isActive(LOGROTATE_TIMER));
  const hasScript = LOGROTATE_SCRIPTS.some((path) => (statOf(path)?.mode ?? 0) & 0o111);
  if (!isOurs && isMaintainer() && !statOf(`${UNITS}/timers.target.wants/${TIMER}`)) {
    yield { status: "ok", message: "this machine is a maintainer, and Cordwood does not rotate its own logs" };
  } else if (!isOurs) {
    yield warning(
      "no timer, service or cron job starts Cordwood",
      "Run `cordwood install`, unless `cordwood watch` runs.",
    );
  } else if (context.settings.archive_only && !isTheirs && !hasScript) {
    yield problem("archive_only is set, but nothing starts logrotate", "Run `cordwood install` to hand rotation back.");
  } else if (!context.settings.archive_only && (isTheirs || hasScript)) {
    yield warning("logrotate still runs too, and may remove a file before it is archived", "Run `cordwood install`.");
  }
}

export async function* prerequisites({ context, sets }: HostSetup): AsyncGenerator<DoctorFinding> {
  const { sources = {} } = context.settings;
  const compressors = sets.flatMap(({ options }) => (options.compress ? options.compressCommand : []));
  const programs = new Set(["flock", ...(sources.journal ? ["journalctl"] : []), ...compressors]);
  programs.delete("/bin/gzip");
  for (const program of programs) {
    const lookUp = ["-c", 'command -v "$1"', "sh", program];
    if ((await runProgram("/bin/sh", lookUp, { stdio: "ignore", env: SYSTEM_ENV })).failure)
      yield problem(`the program ${program} is missing`, "Install it.");
  }
  if (context.policies.rules.some(({ redact }) => redact?.includes("ip_hash"))) redactionKey(context);
}
