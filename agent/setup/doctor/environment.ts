/** Judges the environment file as systemd reads it. No finding quotes a value, which may be a secret. */
import { errorCode } from "../../../core/base/errors.ts";
import { decodeSavedText, decodeText } from "../../../core/base/text.ts";
import { capabilitiesOf } from "../../../core/storage/store/capabilities.ts";
import {
  type Assignment,
  environmentFilePath,
  isVariableName,
  parseAssignments,
  readEnvironmentFile,
  variablesIn,
  withoutExport,
} from "../../system/environment-file.ts";
import { type DoctorFinding, type HostSetup, problem, warning } from "./finding.ts";
import { statOf } from "./folders.ts";
import { isMaintainer, isScheduled } from "./services.ts";

/** Variables that decide where archives go, or whether they get there. */
const SHIPPING_VARIABLES =
  /^(AWS_(ACCESS_KEY_ID|PROFILE|ENDPOINT_URL(_S3)?|CA_BUNDLE|CONFIG_FILE|SHARED_CREDENTIALS_FILE)|CORDWOOD_(ARCHIVE|HDFS_TOKEN)|HADOOP_USER_NAME|HTTPS_PROXY|https_proxy)$/;

function findingFor({ line, name, written, value }: Assignment, path: string): DoctorFinding | undefined {
  const place = `${path}:${line}`;
  const variable = withoutExport(name);
  if (written === undefined || !isVariableName(variable))
    return problem(`${place}: systemd ignores this line, as it is not NAME=value`, "Correct or remove the line.");
  if (/^\s*(?:'[^']*|"(?:[^"\\]|\\[\s\S])*)$/.test(written) || /^[\u2018\u201c]/.test(value))
    return problem(
      `${place}: the value of ${variable} has an unclosed or curly quote`,
      "Use two straight quotes, or none.",
    );
  const unquoted = written.replace(/^\s*(?:'[^']*'|"(?:[^"\\]|\\[\s\S])*")/, " ");
  if (/\s#/.test(unquoted))
    return problem(`${place}: systemd makes the comment part of ${variable}`, "Put the comment on a line of its own.");
  // Cordwood expands the variables in its own options.
  if (/^~\/|\$[{(A-Z]|`/.test(value) && !/^\s*'/.test(written) && !variable.startsWith("CORDWOOD_"))
    return warning(
      `${place}: systemd does not expand the $, \` or ~ in ${variable}`,
      "Write the value out, in single quotes.",
    );
  if (variable === name) return undefined;
  return warning(
    `${place}: systemd ignores a line that starts with export, so only a Cordwood that can read the file gets ${variable}`,
    'Remove the word "export". systemd copies an ignored line into the journal, so replace any secret that it holds.',
  );
}

function* fileFindings(path: string, saved: Buffer): Generator<DoctorFinding> {
  const text = decodeSavedText(saved);
  if (!saved.equals(Buffer.from(decodeText(saved))))
    yield warning(`systemd misreads ${path}, as it is not plain UTF-8`, "Save it as UTF-8, without a byte-order mark.");
  yield* parseAssignments(text).flatMap((assignment) => findingFor(assignment, path) ?? []);
  if ((statOf(path)?.mode ?? 0) & 0o006 && /SECRET|TOKEN/.test(text))
    yield warning(`every user can read or change the secrets in ${path}`, `Run chmod 600 ${path}.`);
}

export async function* environmentFile({ context }: HostSetup): AsyncGenerator<DoctorFinding> {
  const path = environmentFilePath();
  let saved: Buffer | undefined;
  try {
    saved = readEnvironmentFile(path);
  } catch (error) {
    if (errorCode(error) !== "EACCES") throw error;
    return yield warning(
      `this user lacks permission to read ${path}, so the other checks go without the units' credentials`,
      "Run doctor as root.",
    );
  }
  if (saved) yield* fileFindings(path, saved);
  if (!capabilitiesOf(context.archive).usesNetwork || !(isMaintainer() || (await isScheduled()))) return;
  const inFile = saved ? variablesIn(saved) : {};
  const onlyInShell = Object.keys(process.env).filter(
    (name) => SHIPPING_VARIABLES.test(name) && process.env[name] && process.env[name] !== inFile[name],
  );
  if (onlyInShell.length > 0)
    yield warning(
      `this shell sets ${onlyInShell.join(", ")}, which scheduled runs do not get`,
      `Put the same values in ${path}, or unset them and run doctor again.`,
    );
}
