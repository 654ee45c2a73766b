/** The README.txt of an export. Its indented lines are the commands, and nothing else is indented. */
import { labelPairs } from "../../base/labels.ts";
import { plural } from "../../base/units.ts";
import { statementKey, tokenKey } from "../../storage/notary/keys.ts";
import type { Proof } from "./proofs.ts";
import type { ExportScope } from "./scope.ts";

export interface ExportContents {
  readonly scope: ExportScope;
  readonly proofs: readonly Proof[];
  /** The keys of the archives under archives/. */
  readonly stamped: ReadonlySet<string>;
  readonly unstampedCount: number;
  readonly replacedCount: number;
  readonly hasCertificate: boolean;
}

const commands = (lines: readonly string[]): string => lines.map((line) => `    ${line}`).join("\n");

function opening({ scope, stamped, unstampedCount, replacedCount }: ExportContents): string {
  const unstamped = `
NOT PROVEN: unstamped/ holds ${plural(unstampedCount, "archive")} that no timestamp covers.
Only step 1 checks them.
`;
  const replaced = `
NOT PROVEN: replaced/ holds ${plural(replacedCount, "archive")} sealed again after a loss. A statement lists
the same name, which is a hash of the lines, but other bytes. Only step 1 checks them.
`;
  return `Log archives, exported by Cordwood for an audit

Streams: ${scope.streams?.join(", ") ?? "all"}
Hosts: ${scope.hosts?.join(", ") ?? "all"}
${scope.labels ? `Labels: ${labelPairs(scope.labels).join(", ")}\n` : ""}Days of last write, in UTC: ${scope.firstDay ?? "the first"} to ${scope.lastDay ?? "the last"}
Timestamped, in archives/STREAM/DAY/HOST/: ${plural(stamped.size, "archive")}
${unstampedCount > 0 ? unstamped : ""}${replacedCount > 0 ? replaced : ""}
An archive is a gzip file. An encrypted one is a gzip file inside an age file.
The checks need no key and no network: only GNU sha256sum, "openssl ts" and a
shell. Run the indented commands in this folder. Every one must succeed.

1. Check that the folder reached you whole.

${commands(["sha256sum --check --strict --quiet SHA256SUMS"])}
`;
}

function tokenCommand({ number, tokenMs }: Proof): string {
  const trust = `-CAfile authority.pem -partial_chain -attime ${Math.floor(tokenMs / 1000)}`;
  return `openssl ts -verify -data ${statementKey(number)} -in ${tokenKey(number)} ${trust}`;
}

function proofSteps({ proofs, stamped, hasCertificate }: ExportContents, newest: Proof): string {
  // sha256sum fails on a statement that lists no file of the folder. Every statement but the first lists the statement
  // before it, so only the first can be in that position.
  const listing = proofs.filter(({ archives }, at) => at > 0 || [...archives.keys()].some((key) => stamped.has(key)));
  const certificate = hasCertificate
    ? "authority.pem came from the exporter. To rely on it, replace it with the root\ncertificate that the timestamp authority itself publishes."
    : "First save the root certificate that the timestamp authority publishes as\nauthority.pem.";
  return `
2. Check that the timestamp authority signed each statement in notary/.

${certificate}
-attime is the token's own time, at which the certificate must have been valid.

${commands(proofs.map(tokenCommand))}

3. Check that the archives are those that the statements list. Each statement
also lists the one before it, and archives that were not asked for.

${commands(listing.map(({ number }) => `sha256sum --check --strict --ignore-missing ${statementKey(number)}`))}

4. Check that no archive of the streams, hosts and days above is lacking, and
that none was added. The script is short, and starts no other program. It prints
the exporter's reason for any archive that was left out; those are not proven.

${commands(["sh complete.sh"])}

5. Read when the newest statement was signed, on the line "Time stamp". Do the
same for any other. An archive has not changed since the time of the statement
that lists it. That time should be within about a day of the archive's own day,
unless the archive was imported later or is older than the first statement.

${commands([`openssl ts -reply -in ${tokenKey(newest.number)} -text`])}

These checks do not show that a host logged the truth or shipped all of it, or
that no newer statement exists.
`;
}

export function instructions(contents: ExportContents): string {
  const newest = contents.proofs.at(-1);
  return opening(contents) + (newest ? proofSteps(contents, newest) : "");
}
