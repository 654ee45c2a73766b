/** Where scheduled runs will write, worked out for the system that is being installed. */
import { dirname, join, resolve } from "node:path";
import type { Settings } from "../../../core/settings/schema.ts";
import { expandVariables } from "../../../core/settings/variables.ts";
import { capabilitiesOf, localPathsOf } from "../../../core/storage/store/capabilities.ts";
import { type Location, parseLocation } from "../../../core/storage/store/location.ts";
import { SYSTEM_DATA_DIR } from "../../system/data-dir.ts";
import { ENVIRONMENT_FILE, type MutableEnvironment, variablesIn } from "../../system/environment-file.ts";
import type { Reporter } from "../../system/reporter.ts";
import { isReadOnlyInUnits, type WritableFolder } from "../systemd/writable-folders.ts";
import type { Tree } from "./tree.ts";

export interface InstallPlaces {
  readonly archive: Location;
  readonly dataDir: string;
  /** The folders that the units' sandbox would make read-only. */
  readonly readOnly: readonly WritableFolder[];
}

export function unitVariables(tree: Tree): MutableEnvironment {
  const saved = tree.read(tree.resolveLinks(ENVIRONMENT_FILE));
  return saved.kind === "file" ? variablesIn(Buffer.from(saved.content, "latin1")) : {};
}

/** The units run as root, with the environment file and without the flags and variables of this shell. */
export function placesOf(
  tree: Tree,
  settingsFile: string,
  settings: Settings,
  variables: MutableEnvironment,
): InstallPlaces {
  const withHome = (path: string): string => path.replace(/^~(?=\/|$)/, "/root");
  const pathOf = (path: string): string => resolve(dirname(settingsFile), withHome(path));
  const [namedDataDir, namedArchive] = [variables.CORDWOOD_DATA_DIR, variables.CORDWOOD_ARCHIVE].map(
    (value) => value && expandVariables(value, variables),
  );
  const dataDir = namedDataDir ? resolve("/", namedDataDir) : pathOf(settings.data_dir ?? SYSTEM_DATA_DIR);
  const archive = namedArchive
    ? parseLocation(namedArchive, "/")
    : parseLocation(withHome(settings.archive ?? join(dataDir, "archive")), dirname(settingsFile));
  const files = [settings.metrics?.textfile, settings.logrotate_state].flatMap((path) => (path ? pathOf(path) : []));
  const folders = [
    ...[dataDir, ...files.map((path) => dirname(path))].map((path) => ({ path, mode: 0o755 })),
    ...localPathsOf(archive).map((path) => ({ path, mode: 0o700 })),
  ].map(({ path, mode }) => ({ path: tree.resolveLinks(path), mode }));
  return { archive, dataDir, readOnly: folders.filter(({ path }) => isReadOnlyInUnits(path)) };
}

/** Says where archives will go. `written` is the archive as the user gave it, in a flag or the settings. */
export function describeDestination(
  { archive }: InstallPlaces,
  written: string | undefined,
  variables: MutableEnvironment,
  reporter: Reporter,
): void {
  const named = variables.CORDWOOD_ARCHIVE || written;
  if (variables.CORDWOOD_ARCHIVE && written && variables.CORDWOOD_ARCHIVE !== written)
    reporter.warn(`CORDWOOD_ARCHIVE in ${ENVIRONMENT_FILE} overrides the archive ${written}`, "Remove one of the two.");
  const { usesNetwork, wording } = capabilitiesOf(archive);
  if (usesNetwork) {
    reporter.info(`Archives go to ${wording.destination}.`);
    reporter.info(`${wording.access} were not checked; \`cordwood doctor\` does that.`);
    return;
  }
  const hint = named ? "" : " To keep them elsewhere, give --archive s3://BUCKET.";
  reporter.info(`Archives go to ${wording.destination}.${hint}`);
  if (!named || /^[/.~]/.test(named)) return;
  reporter.warn(
    `the archive ${named} has no s3:// before it, so it is taken as a directory. Is it a bucket?`,
    `If so, run this command again with --archive s3://${named.replace(/^(arn:[\w-]+:s3:::|s3[:/]+)/i, "")}.`,
  );
}
