/** Opens the archive with the settings of its kind. */
import os from "node:os";
import { failure } from "../../core/base/errors.ts";
import type { Settings } from "../../core/settings/schema.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import type { HdfsCredentials } from "../../core/storage/store/hdfs-connection.ts";
import type { Location } from "../../core/storage/store/location.ts";
import { openStore } from "../../core/storage/store/open.ts";
import type { RequestLimits } from "../../core/storage/store/retry.ts";
import type { Store } from "../../core/storage/store/store.ts";

interface StoreSetup {
  readonly archive: Location;
  readonly settings: Settings;
  settingsPath(path: string): string;
}

/** A token wins over a user name, as in Hadoop's own client. */
export async function hdfsCredentials({ settings, settingsPath }: StoreSetup): Promise<HdfsCredentials> {
  const { CORDWOOD_HDFS_TOKEN, HADOOP_USER_NAME } = process.env;
  const source = settings.hdfs?.token ?? (CORDWOOD_HDFS_TOKEN ? { env: "CORDWOOD_HDFS_TOKEN" } : undefined);
  try {
    if (!source) return { "user.name": settings.hdfs?.user ?? (HADOOP_USER_NAME || os.userInfo().username) };
    const { readSecret } = await import("../../core/monitoring/alerts/send/secrets.ts");
    const delegation = await readSecret(source, { region: settings.s3?.region, pathOf: settingsPath });
    if (/^[\w+/=.-]+$/.test(delegation)) return { delegation };
    throw new Error("it is not in the token's URL form, which has only letters, digits, - and _");
  } catch (cause) {
    if (!source) throw failure("cannot find this user's name for HDFS", cause, "Set hdfs.user.");
    throw failure("cannot use the HDFS token", cause, "docs/guides/hdfs.md shows how to fetch a token and save it.");
  }
}

export function requestLimitsOf({ archive, settings }: StoreSetup): RequestLimits {
  const { settingsSection } = capabilitiesOf(archive);
  const { timeout, attempts } = (settingsSection && settings[settingsSection]) ?? {};
  return { timeoutMs: timeout, attempts };
}

export function openConfiguredStore(setup: StoreSetup, limits: RequestLimits = requestLimitsOf(setup)): Promise<Store> {
  const { archive, settings, settingsPath } = setup;
  const { endpoint, region } = settings.s3 ?? {};
  const caFile = settings.hdfs?.ca && settingsPath(settings.hdfs.ca);
  return openStore(archive, { ...limits, endpoint, region, caFile, credentials: () => hdfsCredentials(setup) });
}
