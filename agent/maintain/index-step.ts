import { CordwoodError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { markIfLate } from "../../core/monitoring/alerts/content/late-archives.ts";
import { ArchiveInspector } from "../../core/monitoring/alerts/rules/inspector.ts";
import { thresholdsOf } from "../../core/monitoring/alerts/thresholds.ts";
import type { CatalogEntry } from "../../core/storage/catalog/entry.ts";
import { FrozenError } from "../../core/storage/store/store.ts";
import { settleReplaced } from "../../core/upkeep/indexing/replaced.ts";
import { type SweepResult, sweep } from "../../core/upkeep/indexing/sweep.ts";
import type { Context } from "../system/context.ts";
import type { Reporter } from "../system/reporter.ts";
import { keepHeapSmall } from "../system/v8-tuning.ts";
import { newArchives } from "./new-archives.ts";
import type { MaintainOptions } from "./options.ts";

const ADVICE = {
  damaged: 'Put back a good copy, such as an older version in the bucket, and run "cordwood maintain --rebuild".',
  foreign: 'Move it out of archives/. If it is a log, add it with "cordwood import".',
};

/** Prints why some archives were not indexed. True if any reason is a failure; a frozen archive is only a warning. */
function reportFailures({ failures }: SweepResult, reporter: Reporter): boolean {
  for (const { key, error } of failures) {
    if (error instanceof FrozenError) {
      reporter.warn(`${key} is frozen, so it was not indexed`, 'Run "cordwood restore", then this command again.');
    } else {
      reporter.error(new CordwoodError(`cannot index ${key}: ${error.message}`, { advice: error.advice }));
    }
  }
  return failures.some(({ error }) => !(error instanceof FrozenError));
}

function warnOfOpenDateOrder({ key, possibleTimeFormats }: CatalogEntry, reporter: Reporter): void {
  if (!possibleTimeFormats) return;
  const choices = possibleTimeFormats.map((format) => JSON.stringify(format)).join(" or ");
  reporter.warn(
    `${key} is undated, because its dates are ambiguous: they fit ${choices}`,
    'Set time_format for the log, and date this archive with "cordwood redate --time-format".',
  );
}

/** Verifies and indexes new archives. False when one is damaged or could not be read, which has been printed. */
export async function indexStep(
  context: Context,
  { rebuild, keys, identities, isExplicit }: MaintainOptions,
): Promise<boolean> {
  const { reporter, settings, dataDir } = context;
  const store = await context.openStore();
  const { arrivals } = store;
  const arrived = keys ?? arrivals?.keys() ?? [];
  const chosen = arrivals && !keys && !isExplicit && !rebuild ? await newArchives(store, arrived, dataDir) : keys;
  keepHeapSmall();
  let isSound = true;
  let notDecrypted = 0;
  const possibleReplacements: string[] = [];
  const inspector = new ArchiveInspector(store, thresholdsOf(settings.alert_rules));
  const result = await reporter.withProgress("Indexing", (progress) =>
    sweep(store, {
      rebuild,
      identities,
      keys: chosen,
      withCorrections: true,
      onFound: (object) => progress.expect(object.sizeBytes),
      onNotDecrypted: () => notDecrypted++,
      onIndexed: async ({ entry }) => {
        const { key, storedBytes, problem } = entry;
        // `keys` is set by an import. Imported history raises no alerts, unless an archive has a problem.
        if (!keys || problem) await inspector.add(entry);
        if (settings.alert_rules?.content?.length && !rebuild) await markIfLate(store, key);
        if (entry.manifest?.encrypted || entry.manifest?.replaces) possibleReplacements.push(key);
        progress.advance(storedBytes);
        warnOfOpenDateOrder(entry, reporter);
        if (problem?.kind === "foreign") reporter.warn(`${key} is foreign: ${problem.reason}`, ADVICE.foreign);
        if (problem?.kind !== "damaged") return;
        isSound = false;
        reporter.error(new CordwoodError(`${key} is damaged: ${problem.reason}`, { advice: ADVICE.damaged }));
      },
    }),
  );
  await inspector.flush();
  await settleReplaced(store, possibleReplacements);
  if (notDecrypted > 0)
    reporter.warn(
      `no index was made for ${plural(notDecrypted, "encrypted archive")}: frozen, or not for any of the identities given`,
      "Add their private keys with another --identity, and restore any that are frozen.",
    );
  const failed = new Set(result.failures.map(({ key }) => key));
  for (const key of arrived) if (!failed.has(key)) arrivals?.forget(key);
  if (isExplicit && reporter.isInteractive()) reporter.info(`Indexed ${plural(result.indexed, "archive")}.`);
  return !reportFailures(result, reporter) && isSound;
}
