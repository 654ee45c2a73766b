import type * as kms from "aws-cdk-lib/aws-kms";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { CordwoodError } from "../core/errors.ts";
import { loadSettings, parseSettings } from "../core/settings/load.ts";
import type { Settings } from "../core/settings/schema.ts";
import { parseLocation, type S3Location } from "../core/store/location.ts";
import type { CordwoodArchiveProps } from "./props.ts";

/** The props and the settings, checked and merged. */
export interface Options {
  readonly settings: Settings;
  readonly bucketName: string | undefined;
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  /** A key, its ARN, or whether to make one. */
  readonly key: kms.IKey | string | boolean;
  readonly accessLogsBucket: s3.IBucket | undefined;
}

export function settingsOf({ settings, settingsFile }: CordwoodArchiveProps): Settings {
  if (settings && settingsFile) throw new CordwoodError("give either the settings prop or settingsFile, not both");
  return settingsFile ? loadSettings(settingsFile) : parseSettings(JSON.stringify(settings ?? {}, null, 1), "settings");
}

function prefixOf(given: string | undefined, archive: S3Location | undefined): string {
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
 * `archive: s3://NAME` names the bucket. But when NAME is one that CloudFormation made up for this stack, pasted back
 * from its outputs, setting it would replace the bucket.
 */
function bucketNameOf(archive: S3Location | undefined, stackName: string): string | undefined {
  const [, stackPart] = /^(.+)-[a-z0-9]*bucket[0-9a-f]{8}-[a-z0-9]{12,13}$/.exec(archive?.bucket ?? "") ?? [];
  return stackPart && stackName.toLowerCase().startsWith(stackPart) ? undefined : archive?.bucket;
}

export function resolveOptions(props: CordwoodArchiveProps, stackName: string): Options {
  const settings = settingsOf(props);
  const location = settings.archive === undefined ? undefined : parseLocation(settings.archive);
  const archive = location?.kind === "s3" ? location : undefined;
  return {
    settings,
    bucketName: props.bucketName ?? bucketNameOf(archive, stackName),
    prefix: prefixOf(props.prefix ?? settings.stack?.prefix, archive),
    key: props.encryptionKey ?? settings.stack?.kms_key ?? false,
    accessLogsBucket: props.accessLogsBucket,
  };
}
