import fs from "node:fs";
import os from "node:os";
import { dirname, join, resolve } from "node:path";
import { CordwoodError, UsageError, unless, withErrorContext } from "../../core/base/errors.ts";
import { Policies } from "../../core/intake/policy/policy.ts";
import { type PolicyRule, policyRulesOf } from "../../core/intake/policy/rules.ts";
import type { Settings } from "../../core/settings/schema.ts";
import { expandVariables } from "../../core/settings/variables.ts";
import { type Location, parseLocation } from "../../core/storage/store/location.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { SYSTEM_DATA_DIR } from "./data-dir.ts";
import { dockerNameOf } from "./docker-config.ts";
import { realFolder } from "./files/real-folder.ts";
import { FormerFolders } from "./former-folders.ts";
import { hostTimeZone } from "./host-time-zone.ts";
import { openConfiguredStore } from "./open-store.ts";
import type { Reporter } from "./reporter.ts";

export const DEFAULT_SETTINGS_FILE = "/etc/cordwood/cordwood.yaml";

/** The values that flags or environment variables give. Each wins over the settings file. */
export interface ContextChoices {
  readonly settings?: string | undefined;
  readonly archive?: string | undefined;
  readonly dataDir?: string | undefined;
  readonly host?: string | undefined;
}

/** What names the archive. The default is a directory inside the data directory. */
export type ArchiveNamer = "flag" | "environment" | "settings" | "default";

/** This host's name and settings, and where it keeps its data. Making a context changes nothing on disk. */
export interface Context {
  readonly choices: ContextChoices;
  readonly reporter: Reporter;
  readonly settings: Settings;
  /** Undefined when there is no settings file. */
  readonly settingsFile: string | undefined;
  readonly dataDir: string;
  readonly host: string;
  readonly archive: Location;
  readonly archiveNamedBy: ArchiveNamer;
  /** How many blocks may be compressed at once. */
  readonly threads: number;
  /** A time of `performance.now()`, after which no upload starts, once at least one has succeeded. */
  readonly shipUntilMs?: number | undefined;
  /** True when the settings file has a mistake, which may hide a rule. No line may then leave the host. */
  readonly areSettingsBroken?: boolean | undefined;
  readonly formerFolders: FormerFolders;
  readonly policies: Policies;
  /** A path from the settings file, where a relative one starts at the file's folder. */
  settingsPath(path: string): string;
  openStore(): Promise<Store>;
}

function namerOf({ archive }: ContextChoices, settings: Settings): ArchiveNamer {
  if (archive === undefined) return settings.archive === undefined ? "default" : "settings";
  return archive === process.env.CORDWOOD_ARCHIVE ? "environment" : "flag";
}

function defaultDataDir(): string {
  if (process.geteuid?.() === 0) return SYSTEM_DATA_DIR;
  return join(process.env.XDG_STATE_HOME || join(os.homedir(), ".local/state"), "cordwood");
}

/** The settings file cannot be read, or has a mistake in it. */
export class SettingsError extends CordwoodError {}

export function settingsFileOf({ settings }: ContextChoices): string | undefined {
  if (settings !== undefined) return resolve(settings);
  return unless(["ENOENT", "ENOTDIR"], () => fs.lstatSync(DEFAULT_SETTINGS_FILE)) && DEFAULT_SETTINGS_FILE;
}

async function readSettings(file: string): Promise<Settings> {
  const { readSettingsDocument } = await import("../../core/settings/document.ts");
  try {
    const document = readSettingsDocument(file);
    const { settings } = document;
    if (settings.parsers) (await import("../../core/settings/load.ts")).withCheckedParsers(document);
    if (settings.archive !== undefined) withErrorContext(file, () => parseLocation(settings.archive ?? ""));
    return settings;
  } catch (cause) {
    throw cause instanceof CordwoodError ? new SettingsError(cause.message, { advice: cause.advice, cause }) : cause;
  }
}

let hostZone: string | undefined;

export function logPoliciesOf(
  rules: readonly PolicyRule[],
  { host, settings, formerFolders }: Pick<Context, "host" | "settings" | "formerFolders">,
): Policies {
  const timeZone = (): string => {
    hostZone ??= hostTimeZone();
    return settings.timezone ?? hostZone;
  };
  const folders = {
    resolve: realFolder,
    dockerNameOf,
    formerPathsOf: (folder: string): string[] => formerFolders.formerPathsOf(folder),
  };
  return new Policies(rules, { host, labels: settings.labels, parsers: settings.parsers, timeZone, folders });
}

/** `loaded` takes the place of what the settings file holds now. */
export async function createContext(choices: ContextChoices, reporter: Reporter, loaded?: Settings): Promise<Context> {
  for (const [name, value] of Object.entries(choices)) {
    if (value?.trim() === "") throw new UsageError(`the ${name} option is empty`, { advice: "Give it a value." });
  }
  // systemd expands nothing in the environment file, where CORDWOOD_HOST may be set for a whole fleet.
  const expanded = (name: "archive" | "dataDir" | "host"): string | undefined =>
    withErrorContext(`the ${name} option`, () => choices[name] && expandVariables(choices[name]));
  const chosen = { archive: expanded("archive"), dataDir: expanded("dataDir"), host: expanded("host") };
  const settingsFile = settingsFileOf(choices);
  const settings = loaded ?? (settingsFile ? await readSettings(settingsFile) : {});
  const base = dirname(settingsFile ?? DEFAULT_SETTINGS_FILE);
  const withHome = (path: string): string => path.replace(/^~(?=\/|$)/, () => os.homedir());
  const settingsPath = (path: string): string => resolve(base, withHome(path));

  const dataDir = resolve(chosen.dataDir ?? (settings.data_dir ? settingsPath(settings.data_dir) : defaultDataDir()));
  const archive = chosen.archive
    ? parseLocation(chosen.archive)
    : parseLocation(withHome(settings.archive ?? join(dataDir, "archive")), base);
  const host = chosen.host ?? settings.host ?? os.hostname();
  const formerFolders = new FormerFolders(dataDir);
  let store: Promise<Store> | undefined;
  return {
    choices,
    reporter,
    settings,
    settingsFile,
    dataDir,
    host,
    archive,
    archiveNamedBy: namerOf(choices, settings),
    // One more than the cores, so that none idles while the main thread hashes and writes. A pod must keep to the
    // same memory limit on a node of any size.
    threads: settings.threads ?? (settings.sources?.kubernetes ? 1 : Math.min(os.availableParallelism(), 64) + 1),
    formerFolders,
    policies: logPoliciesOf(policyRulesOf(settings), { host, settings, formerFolders }),
    settingsPath,
    openStore: () => {
      store ??= openConfiguredStore({ archive, settings, settingsPath });
      return store;
    },
  };
}
