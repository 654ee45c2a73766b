/** A mistake in the settings fails the run, but must not let the disk fill. So logs are still rotated. */
import { CordwoodError, errorCode } from "../../core/base/errors.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { decodeSavedText } from "../../core/base/text.ts";
import { MAX_SETTINGS_BYTES } from "../../core/settings/document.ts";
import { type Salvaged, salvageSettings } from "../../core/settings/salvage.ts";
import type { Settings } from "../../core/settings/schema.ts";
import { lastReportingSettings } from "../report/step.ts";
import { type Context, type ContextChoices, createContext, settingsFileOf } from "../system/context.ts";
import type { Reporter } from "../system/reporter.ts";

export interface Fallback {
  /** A context with only the settings that have no mistake. */
  readonly context: Context;
  /**
   * False if the mistake may be in the settings that say which configs to read and whether to rotate. Logs are then
   * rotated only if the command names the configs.
   */
  readonly knowsConfigs: boolean;
  /** False when the file names no archive, and the mistake cannot be hiding the name of one. */
  readonly mayNameArchive: boolean;
  /** A context with the settings that the last report was sent with, because the mistake may be in those settings. */
  readonly reportContext: Context | undefined;
}

function readValidSettings(file: string | undefined): Salvaged {
  try {
    return salvageSettings(decodeSavedText(readSmallFile(file ?? "", MAX_SETTINGS_BYTES)));
  } catch (error) {
    // The caller has reported why the file cannot be read.
    if (!(error instanceof CordwoodError) && errorCode(error) === undefined) throw error;
    return { settings: {}, mayBeBroken: () => true };
  }
}

export async function fallbackFor(choices: ContextChoices, reporter: Reporter): Promise<Fallback> {
  const { settings, mayBeBroken } = readValidSettings(settingsFileOf(choices));
  // The archive's name is not needed, and may be the mistake.
  const sound: Settings = { ...settings, archive: undefined };
  const context = await createContext(choices, reporter, sound);
  const reporting = lastReportingSettings(context);
  const reportSettings = reporting && { ...reporting, data_dir: context.dataDir };
  return {
    context,
    knowsConfigs: !(["logrotate", "logrotate_state", "archive_only"] as const).some(mayBeBroken),
    mayNameArchive: (choices.archive ?? settings.archive) !== undefined || mayBeBroken("archive"),
    reportContext: reportSettings && {
      ...(await createContext(choices, reporter, reportSettings)),
      areSettingsBroken: true,
    },
  };
}
