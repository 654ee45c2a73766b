import {
  environmentFilePath,
  missingVariables,
  readEnvironmentFile,
  variablesIn,
} from "../agent/system/environment-file.ts";
import { errorCode, reason } from "../core/base/errors.ts";
import { printWarning } from "./output.ts";

/** Gives this process the variables that the systemd units get. As for the units, a faulty file stops nothing. */
export async function loadEnvironmentFile(): Promise<void> {
  const path = environmentFilePath();
  let saved: Buffer | undefined;
  try {
    saved = readEnvironmentFile(path);
  } catch (error) {
    // Only root can read the file, as a rule. Other users bring their own credentials.
    if (errorCode(error) !== "EACCES") printWarning(`cannot read ${path}: ${reason(error)}`);
  }
  if (!saved) return;
  const added = missingVariables(variablesIn(saved), process.env);
  Object.assign(process.env, added);
  if (added.NODE_EXTRA_CA_CERTS)
    (await import("../core/base/net/certificates.ts")).trustExtraCertificates(added.NODE_EXTRA_CA_CERTS);
}
