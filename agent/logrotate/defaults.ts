import fs from "node:fs";
import { dirname, join } from "node:path";
import { withErrorContext } from "../../core/base/errors.ts";
import { hasHostSources } from "../../core/intake/policy/rules.ts";
import type { Context } from "../system/context.ts";

export const DEFAULT_CONFIG = "/etc/logrotate.conf";
export const DEFAULT_MAIL_COMMAND = "/usr/bin/mail";
/** Where logrotate keeps its state file on Debian, on Red Hat and SUSE, and in its own default build. */
const STATE_FILES = [
  "/var/lib/logrotate/status",
  "/var/lib/logrotate/logrotate.status",
  "/var/lib/misc/logrotate.status",
  "/var/lib/logrotate.status",
] as const;

/**
 * The configs that the command names, or else those in the settings. A host that has only other sources needs no
 * config.
 */
export function configsOf({ settings, settingsPath }: Context, named: readonly string[] = []): readonly string[] {
  if (named.length > 0) return named;
  const needsNone = (hasHostSources(settings) || settings.sources?.s3) && !fs.existsSync(DEFAULT_CONFIG);
  return settings.logrotate?.map(settingsPath) ?? (needsNone ? [] : [DEFAULT_CONFIG]);
}

/** The state file when no flag names one: the settings', else logrotate's own for root, else the user's. */
export function stateFileOf(context: Context): string {
  const { logrotate_state: named } = context.settings;
  if (named !== undefined) return context.settingsPath(named);
  if (process.geteuid?.() !== 0) return join(context.dataDir, "logrotate.status");
  return STATE_FILES.find((path) => fs.existsSync(path)) ?? STATE_FILES[0];
}

/** On a host that never had logrotate, the default state file has no folder yet. */
export function makeStateFolder(stateFile: string, dataDir: string): void {
  const folder = dirname(stateFile);
  const mode = folder === dataDir ? 0o755 : 0o700;
  withErrorContext(`error creating ${folder}`, () => fs.mkdirSync(folder, { recursive: true, mode }));
}
