/** The lines of `-v` and `-d` that say what is about to happen. People's scripts match on logrotate's wording. */
import type { Criterion, LogSet } from "../../logrotate/options.ts";
import type { Log } from "./log.ts";
import { dateGlob } from "./plan/date-format.ts";
import type { PendingActions, RotationPlan } from "./plan/plan.ts";

function describeCriterion(criterion: Criterion): string {
  if (criterion.kind === "size") return `${criterion.bytes} bytes`;
  if (criterion.kind === "minutes") return `after ${criterion.minutes} minutes`;
  return criterion.kind === "daily" ? "after 1 days" : criterion.kind;
}

export function describeSet({ pattern, options }: LogSet, isForced: boolean): string[] {
  const { rotateCount, oldDir, minSizeBytes, maxSizeBytes, minAgeDays, mail } = options;
  const when = isForced ? "forced from command line" : describeCriterion(options.criterion);
  const kept = rotateCount < 0 ? "" : rotateCount > 0 ? `(${rotateCount} rotations)` : "(no old logs will be kept)";
  const terms = [
    oldDir && `olddir is ${oldDir}`,
    `empty log files are ${options.ifEmpty ? "" : "not "}rotated`,
    minSizeBytes && `only log files >= ${minSizeBytes} bytes are rotated`,
    maxSizeBytes && `log files >= ${maxSizeBytes} are rotated earlier`,
    minAgeDays && `only log files older than ${minAgeDays} days are rotated`,
    mail ? `old logs mailed to ${mail}` : "old logs are removed",
  ];
  return ["", ...`rotating pattern: ${pattern}  ${when} ${kept}`.split("\n"), terms.filter(Boolean).join(", ")];
}

export function describeStart({ path, options, naming }: Log, nowMs: number): string[] {
  return [
    `rotating log ${path}, log->rotateCount is ${options.rotateCount}`,
    `dateext suffix '${naming.dateSuffix(nowMs)}'`,
    `glob pattern '${dateGlob(naming.dateFormat)}'`,
  ];
}

export function describeMoves(log: Log, plan: RotationPlan): string[] {
  const { path, options, oldFolder, naming } = log;
  const shifts = plan.shifts.map(([from, to]) => {
    const numbers = `rotatecount ${options.rotateCount || 1}, logstart ${options.start}, i ${naming.parse(from)?.number}`;
    return `renaming ${oldFolder.pathOf(from)} to ${oldFolder.pathOf(to)} (${numbers}), `;
  });
  const newest = oldFolder.pathOf(plan.newest);
  if (log.isCopied)
    return [...shifts, `copying ${path} to ${newest}`, ...(options.copyTruncate ? [`truncating ${path}`] : [])];
  const old = log.folder.stat(log.name);
  const { mode = Number(old?.mode) & 0o7777, uid = old?.uid, gid = old?.gid } = options.createAs;
  return [
    ...shifts,
    `renaming ${path} to ${options.renameCopy ? `${path}.tmp` : newest}`,
    ...(options.create ? [`creating new ${path} mode = 0${mode.toString(8)} uid = ${uid} gid = ${gid}`] : []),
  ];
}

export const compressingLine = ({ options }: Log): string => `compressing log with: ${options.compressCommand}`;
export const mailingLine = (log: Log, name: string): string =>
  `mailing ${log.oldFolder.pathOf(name)} to ${log.options.mail}`;
export const removingLine = (log: Log, name: string): string => `removing old log ${log.oldFolder.pathOf(name)}`;
export const sealingLine = (log: Log, name: string): string => `sealing ${log.oldFolder.pathOf(name)} into the spool`;

/** For a dry run, which does none of the actions, and so gets no lines from them. */
export function describeActions(log: Log, actions: PendingActions, newName: string | undefined): string[] {
  return [
    ...(newName && log.isArchived ? [sealingLine(log, newName)] : []),
    ...actions.compress.map(() => compressingLine(log)),
    ...actions.mail.map((name) => mailingLine(log, name)),
    ...actions.remove.flatMap(({ name, manner }) => [
      ...(manner === "mail" ? [mailingLine(log, name)] : []),
      removingLine(log, name),
    ]),
  ];
}
