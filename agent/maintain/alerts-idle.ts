/** Lets a run see that a directory has no alert to raise or send, without loading the rules or the store. */
import fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { unless } from "../../core/base/errors.ts";
import { HOUR_MS } from "../../core/base/units.ts";
import { INBOX } from "../../core/monitoring/alerts/keys.ts";
import { REPORTS } from "../../core/storage/reports/report.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { Context } from "../system/context.ts";
import { readMemo, saveMemo } from "../system/memo.ts";

interface IdleState {
  readonly setUp: number;
  readonly nextMs: number;
}

const pathOf = ({ dataDir }: Context): string => join(dataDir, "alerted");

/** A checksum of the alert settings. The settings themselves are not saved, because a target's URL is a secret. */
function settingsChecksum({ archive, settings }: Context): number {
  return crc32(JSON.stringify([archive, settings.alerts, settings.alert_rules]));
}

/**
 * True if no report or note is waiting and nothing is due. An empty folder shows that, because the store removes a
 * host's folder with its last report.
 */
export function areAlertsIdle(context: Context, nowMs: number): boolean {
  const { localPath } = capabilitiesOf(context.archive);
  if (!localPath) return false;
  const hasWork = (folder: string): boolean =>
    !!unless(["ENOENT", "ENOTDIR"], () => fs.readdirSync(join(localPath, folder)).length);
  if ([REPORTS, INBOX].some(hasWork)) return false;
  const memo = readMemo<IdleState>(pathOf(context));
  return memo?.setUp === settingsChecksum(context) && nowMs < memo.nextMs && memo.nextMs - nowMs <= HOUR_MS;
}

export function markAlertsIdle(context: Context, untilMs: number): void {
  saveMemo<IdleState>(pathOf(context), {
    setUp: settingsChecksum(context),
    nextMs: Math.min(untilMs, Date.now() + HOUR_MS),
  });
}
