import fs from "node:fs";
import { hostname } from "node:os";
import { dirname, resolve } from "node:path";
import { crc32 } from "node:zlib";
import { CordwoodError, UsageError } from "../../../core/base/errors.ts";
import { decodeSavedText } from "../../../core/base/text.ts";
import { MINUTE_MS } from "../../../core/base/units.ts";
import { hasContainerSources } from "../../../core/intake/policy/container-logs.ts";
import { parseSettings } from "../../../core/settings/load.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { expandVariables } from "../../../core/settings/variables.ts";
import { formatLocation, parseLocation } from "../../../core/storage/store/location.ts";
import { readConfigBlocks } from "../../logrotate/blocks.ts";
import { DEFAULT_CONFIG } from "../../logrotate/defaults.ts";
import { type ContextChoices, DEFAULT_SETTINGS_FILE } from "../../system/context.ts";
import { Messages } from "../../system/messages.ts";
import type { Reporter } from "../../system/reporter.ts";
import { LIVE_HINT } from "../doctor/live.ts";
import { minutesBetweenRuns } from "../systemd/pace.ts";
import { isSystemdRunning } from "../systemd/systemctl.ts";
import { HOST_UNITS, MAINTAINER_TIMERS } from "../systemd/units.ts";
import { applyPlan } from "./apply.ts";
import { paceWarnings } from "./frequency-warnings.ts";
import { describeDestination, placesOf, unitVariables } from "./places.ts";
import { originalOf, planChanges } from "./plan.ts";
import { readInstallReceipt } from "./receipt.ts";
import { COMMENTED_SETTINGS, withSettings } from "./settings-file.ts";
import { fileOf, type Tree, type TreeEntry } from "./tree.ts";
import {
  enabledUnits,
  entriesOfOtherRole,
  type MachineRole,
  type Original,
  type Setup,
  stateFileOfLogrotate,
  wantedEntries,
} from "./wanted.ts";

export interface InstallOptions {
  readonly role: MachineRole;
  readonly choices: ContextChoices;
  readonly scheduler: Setup["scheduler"] | undefined;
  readonly atShutdown: boolean;
  /** Undefined leaves the setting as it is. */
  readonly isArchiveOnly: boolean | undefined;
  /** The `live` setting as the user wrote it. Undefined leaves the setting as it is. */
  readonly live: string | undefined;
  readonly isDryRun: boolean;
}

/** The command that starts this program, with its paths as they will be when the root is `/`. */
function ownCommand({ root }: Tree): string[] {
  const paths = [process.execPath, fs.realpathSync(process.argv[1] ?? "")];
  return paths.map((path) => (path.startsWith(`${root}/`) ? path.slice(root.length) : path));
}

function settingsEntry(tree: Tree, path: string, options: InstallOptions, original: Original): [TreeEntry, Settings] {
  const current = tree.read(path);
  const text = current.kind === "file" ? decodeSavedText(Buffer.from(current.content, "latin1")) : COMMENTED_SETTINGS;
  const variables = { ...process.env, ...unitVariables(tree) };
  const settings = parseSettings(text, tree.realPath(path), variables);
  const { archive, dataDir, host } = options.choices;
  const chosen = Object.entries({
    archive: archive && formatLocation(parseLocation(expandVariables(archive, variables))),
    data_dir: dataDir && resolve(dataDir),
    host,
    live: options.live,
    archive_only: options.isArchiveOnly === (settings.archive_only ?? false) ? undefined : options.isArchiveOnly,
    logrotate_state: settings.logrotate_state ?? stateFileOfLogrotate(original),
  }).flatMap(([key, value]) =>
    value === undefined || value === settings[key as keyof Settings] ? [] : [[key, value]],
  );
  if (current.kind === "file" && chosen.length === 0) return [current, settings];
  const changed = withSettings(text, Object.fromEntries(chosen));
  const owner = current.kind === "file" && current.was && { was: { ...current.was, mtimeMs: Date.now() } };
  return [
    { ...fileOf(changed, current.kind === "file" ? current.mode : 0o644), ...owner },
    parseSettings(changed, path, variables),
  ];
}

function reviewConfigs(
  tree: Tree,
  settingsFile: string,
  { logrotate, archive_only }: Settings,
  reporter: Reporter,
): void {
  if (!logrotate && tree.read(DEFAULT_CONFIG).kind === "absent") {
    reporter.warn(
      `${tree.realPath(DEFAULT_CONFIG)} is missing`,
      "Create it, or name other configs in the logrotate setting.",
    );
    return;
  }
  const configs = (logrotate ?? [DEFAULT_CONFIG]).map((path) => resolve(dirname(settingsFile), path));
  const blocks = readConfigBlocks(configs, new Messages(reporter), tree.root);
  if (archive_only) reporter.info("logrotate stays in charge. `cordwood install --take-over` ends that.");
  else for (const { message, advice } of paceWarnings(blocks)) reporter.warn(message, advice);
}

export async function install(tree: Tree, options: InstallOptions, reporter: Reporter): Promise<void> {
  const receipt = readInstallReceipt(tree);
  const read = (path: string): TreeEntry => tree.read(path);
  const original: Original = (path) => originalOf(receipt, read, path);
  const periodic = options.scheduler ?? (tree.root === "/" && !isSystemdRunning() ? "cron" : "timer");
  if (periodic === "cron" && options.atShutdown) throw new UsageError("--shutdown needs systemd");
  if (!options.scheduler && periodic === "cron" && !options.isDryRun && read("/etc/cron.d").kind === "absent") {
    throw new CordwoodError("this host has neither systemd nor /etc/cron.d to start Cordwood", {
      advice: "In a container, run `cordwood watch`. Nothing was changed.",
    });
  }
  const settingsFile = resolve(options.choices.settings ?? DEFAULT_SETTINGS_FILE);
  const [entry, settings] = settingsEntry(tree, tree.resolveLinks(settingsFile), options, original);
  const variables = unitVariables(tree);
  const isHost = options.role === "host";
  if (!isHost && !settings.archive && !variables.CORDWOOD_ARCHIVE)
    throw new UsageError("--maintainer needs an archive to maintain", { advice: "Add --archive s3://BUCKET." });
  const places = placesOf(tree, settingsFile, settings, variables);
  // Neither a timer nor cron starts a run more often than once a minute, and containers must be followed all the time.
  const needsWatch = isHost && ((settings.live || Infinity) < MINUTE_MS || hasContainerSources(settings));
  const scheduler = needsWatch && periodic === "timer" ? "watch" : periodic;
  if (needsWatch && scheduler === "cron")
    reporter.warn(
      "cron starts a run once a minute at most",
      "For a shorter live interval or for containers, run `cordwood watch`.",
    );
  const setup: Setup = {
    role: options.role,
    writableFolders: places.readOnly,
    command: [...ownCommand(tree), ...(settingsFile === DEFAULT_SETTINGS_FILE ? [] : ["--settings", settingsFile])],
    scheduler,
    atShutdown: options.atShutdown,
    takesOver: isHost && !settings.archive_only,
    minute: crc32(hostname()) % 5,
    everyMinutes: minutesBetweenRuns(settings.live),
  };
  if (isHost) reviewConfigs(tree, settingsFile, settings, reporter);
  const wanted = new Map([
    ...entriesOfOtherRole(options.role, receipt, read),
    [tree.resolveLinks(settingsFile), entry],
    ...wantedEntries(setup, original),
  ]);
  const units = isHost
    ? { enabled: enabledUnits(setup), managed: HOST_UNITS, usesLogrotate: !setup.takesOver }
    : { enabled: enabledUnits(setup), managed: MAINTAINER_TIMERS, usesLogrotate: undefined };
  await applyPlan(tree, planChanges(wanted, receipt, read), units, options.isDryRun, reporter);
  describeDestination(places, options.choices.archive ?? settings.archive, variables, reporter);
  if (isHost && settings.live === undefined)
    reporter.info(`Lines are archived when their log is rotated. ${LIVE_HINT}.`);
}
