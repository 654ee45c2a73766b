import { dirname, resolve } from "node:path";
import { Duration } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { CordwoodError } from "../core/base/errors.ts";
import { readCertificates } from "../core/base/net/certificates.ts";
import { INBOX } from "../core/monitoring/alerts/keys.ts";
import { thresholdsOf } from "../core/monitoring/alerts/thresholds.ts";
import type { Settings } from "../core/settings/schema.ts";
import { NOTARY } from "../core/storage/notary/keys.ts";
import { ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** The certificates travel with the code, because a few of them would fill Lambda's environment. */
const CA_FILE = "ca.pem";

/** A relative `notary.ca` starts at the settings file's folder, or else at the working directory. */
export function addNotary(scope: Construct, storage: Storage, settings: Settings, settingsFile = "."): void {
  if (!settings.notary) return;
  const { url, ca } = settings.notary;
  const { username, password } = new URL(url);
  if (username || password) {
    throw new CordwoodError("notary.url has a user name or a password, which would be readable in the template", {
      advice: 'Use an authority that needs none, or leave notary to a machine that runs "cordwood maintain".',
    });
  }
  storage.forbidReplacing("NeverReplaceAProof", `${NOTARY}*`);
  new ScheduledFunction(scope, "Notary", {
    storage,
    handler: "notary",
    description: "writes the daily statement of every chain's head, and gets its RFC 3161 token",
    // Most runs find the day's token there. They are frequent so that the first token, or a delayed one, comes soon.
    every: Duration.minutes(15),
    timeout: Duration.minutes(15),
    memoryMb: 1769,
    config: { url, caFile: CA_FILE, alertAfterMs: thresholdsOf(settings.alert_rules).notary_after },
    files: { [CA_FILE]: readCertificates(resolve(dirname(settingsFile), ca), "notary.ca").join("") },
    access: { read: ["archives/*", "catalog/*", "rollups/*", `${NOTARY}*`], write: [`${NOTARY}*`, `${INBOX}*`] },
  });
}
