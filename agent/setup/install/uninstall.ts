import { join, resolve } from "node:path";
import { CordwoodError, errorCode, reason } from "../../../core/base/errors.ts";
import { shellWord } from "../../../core/base/shell-word.ts";
import { decodeSavedText } from "../../../core/base/text.ts";
import { formatSize, plural } from "../../../core/base/units.ts";
import { parseSettings } from "../../../core/settings/load.ts";
import { formatLocation } from "../../../core/storage/store/location.ts";
import { allQueues } from "../../spool/destinations/find-store.ts";
import { type ContextChoices, DEFAULT_SETTINGS_FILE } from "../../system/context.ts";
import { SYSTEM_DATA_DIR } from "../../system/data-dir.ts";
import type { Reporter } from "../../system/reporter.ts";
import { HOST_UNITS, MAINTAINER_TIMERS } from "../systemd/units.ts";
import { applyPlan } from "./apply.ts";
import { placesOf, unitVariables } from "./places.ts";
import { planChanges } from "./plan.ts";
import { readInstallReceipt } from "./receipt.ts";
import type { Tree, TreeEntry } from "./tree.ts";
import { entriesOfOtherRole } from "./wanted.ts";

export interface UninstallOptions {
  readonly choices: ContextChoices;
  readonly isDryRun: boolean;
  readonly isMaintainerOnly: boolean;
}

type UninstallWarning = readonly [message: string, advice: string];

function unshippedArchives(tree: Tree, choices: ContextChoices): UninstallWarning[] {
  const settingsFile = resolve(choices.settings ?? DEFAULT_SETTINGS_FILE);
  const saved = tree.read(tree.resolveLinks(settingsFile));
  const variables = unitVariables(tree);
  const text = saved.kind === "file" ? decodeSavedText(Buffer.from(saved.content, "latin1")) : "";
  const settings = parseSettings(text, tree.realPath(settingsFile), { ...process.env, ...variables });
  const places = placesOf(tree, settingsFile, settings, variables);
  const dataDir = join(tree.root, tree.resolveLinks(resolve(choices.dataDir ?? places.dataDir)));
  return allQueues(dataDir).flatMap(({ location = formatLocation(places.archive), queue }): UninstallWarning[] => {
    const archives = queue.archives();
    if (archives.length === 0) return [];
    const size = formatSize(archives.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0));
    const command = `cordwood ship --archive ${shellWord(location)} --data-dir ${shellWord(dataDir)}`;
    const message = `the spool still holds ${plural(archives.length, "archive")} (${size}) for ${location}, in ${queue.folder}`;
    return [[message, `Nothing will ship them now, and they may be the only copy. Run: ${command}`]];
  });
}

/** Faulty settings must not stop an uninstall, so a failure to find the spool is a warning too. */
function spoolWarnings(tree: Tree, choices: ContextChoices): UninstallWarning[] {
  try {
    return unshippedArchives(tree, choices);
  } catch (error) {
    if (!(error instanceof CordwoodError) && errorCode(error) === undefined) throw error;
    const advice = `Look in the data directory, by default ${SYSTEM_DATA_DIR}, and empty its spool with \`cordwood ship\`.`;
    return [[`cannot tell whether the spool holds unshipped archives: ${reason(error)}`, advice]];
  }
}

/** Undoes an install. The state file, the spool and the archive are kept. */
export async function uninstall(tree: Tree, options: UninstallOptions, reporter: Reporter): Promise<void> {
  const { choices, isDryRun, isMaintainerOnly } = options;
  const receipt = readInstallReceipt(tree);
  const read = (path: string): TreeEntry => tree.read(path);
  // This comes first, because the settings that name the spool and its archive may be removed.
  const warnings = isMaintainerOnly ? [] : spoolWarnings(tree, choices);
  const wanted = new Map(isMaintainerOnly ? entriesOfOtherRole("maintainer", receipt, read) : []);
  const units = isMaintainerOnly
    ? { enabled: [], managed: MAINTAINER_TIMERS, usesLogrotate: undefined }
    : { enabled: [], managed: [...HOST_UNITS, ...MAINTAINER_TIMERS], usesLogrotate: true };
  if (receipt.length === 0) reporter.info("Cordwood is not installed here, so there is nothing to undo.");
  else await applyPlan(tree, planChanges(wanted, receipt, read), units, isDryRun, reporter);
  for (const [message, advice] of warnings) reporter.warn(message, advice);
}
