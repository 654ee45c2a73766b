import type * as kms from "aws-cdk-lib/aws-kms";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { CordwoodError } from "../core/base/errors.ts";
import { loadSettings, parseSettings } from "../core/settings/load.ts";
import type { Settings } from "../core/settings/schema.ts";
import { capabilitiesOf } from "../core/storage/store/capabilities.ts";
import { parseLocation, type S3Location } from "../core/storage/store/location.ts";
import type { CordwoodArchiveProps, MonitoringLevel } from "./props.ts";

/** The props and the settings, checked and merged. */
export interface ConstructOptions {
  readonly settings: Settings;
  readonly bucketName: string | undefined;
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  /** A KMS key, the ARN of a key, true to create a key, or false for S3's own encryption. */
  readonly key: kms.IKey | string | boolean;
  readonly accessLogsBucket: s3.IBucket | undefined;
  readonly monitoring: MonitoringLevel;
}

export function loadSettingsFromProps({ settings, settingsFile }: CordwoodArchiveProps): Settings {
  if (settings && settingsFile) throw new CordwoodError("give either the settings prop or settingsFile, not both");
  return settingsFile ? loadSettings(settingsFile) : parseSettings(JSON.stringify(settings ?? {}, null, 1), "settings");
}

function resolvePrefix(given: string | undefined, archive: S3Location | undefined): string {
  if (given === undefined) return archive?.prefix ?? "";
  const { prefix } = parseLocation(`s3://bucket/${given}`) as S3Location;
  if (archive && archive.prefix !== prefix) {
    throw new CordwoodError(
      `the stack's prefix is "${prefix}", but that of the archive setting is "${archive.prefix}"`,
      {
        advice: "Make them the same, or hosts will write where nothing is indexed.",
      },
    );
  }
  return prefix;
}

/**
 * The bucket name in `archive: s3://NAME`, or undefined if CloudFormation generated NAME for this stack. Users paste the
 * generated name back from the stack's outputs, and setting it in the template would replace the bucket.
 */
function explicitBucketName(archive: S3Location | undefined, stackName: string): string | undefined {
  const [, stackPart] = /^(.+)-[a-z0-9]*bucket[0-9a-f]{8}-[a-z0-9]{12,13}$/.exec(archive?.bucket ?? "") ?? [];
  return stackPart && stackName.toLowerCase().startsWith(stackPart) ? undefined : archive?.bucket;
}

function resolveMonitoring(chosen: MonitoringLevel | undefined, settings: Settings): MonitoringLevel {
  if (chosen !== undefined && chosen !== "basic" && chosen !== "full") {
    throw new CordwoodError(`the monitoring prop must be "basic" or "full", not "${chosen}"`);
  }
  if (!settings.metrics?.per_host) return chosen ?? "basic";
  if (chosen !== "basic") return "full";
  throw new CordwoodError("metrics.per_host needs full monitoring, and basic was chosen", {
    advice: "Set stack.monitoring, or the monitoring prop, to full. Or remove metrics.per_host.",
  });
}

export function resolveOptions(props: CordwoodArchiveProps, stackName: string): ConstructOptions {
  const settings = loadSettingsFromProps(props);
  const store = settings.archive === undefined ? undefined : capabilitiesOf(parseLocation(settings.archive));
  const archive = store?.policyScope;
  if (store?.usesNetwork && !archive)
    throw new CordwoodError(`the archive is in ${store.wording.place}, and the stack works only on a bucket`, {
      advice: `Run \`cordwood install --maintainer\` on one machine instead; see ${store.wording.guide}.`,
    });
  return {
    settings,
    bucketName: props.bucketName ?? explicitBucketName(archive, stackName),
    prefix: resolvePrefix(props.prefix ?? settings.stack?.prefix, archive),
    key: props.encryptionKey ?? settings.stack?.kms_key ?? false,
    accessLogsBucket: props.accessLogsBucket,
    monitoring: resolveMonitoring(props.monitoring ?? settings.stack?.monitoring, settings),
  };
}
