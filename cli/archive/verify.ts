import { type Command, InvalidArgumentError, Option } from "commander";
import type { AgeIdentity } from "../../core/base/age/keys.ts";
import { CordwoodError, failure, reason, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { noteVerifyFailed } from "../../core/monitoring/alerts/rules/verify-failed.ts";
import { type Filter, selectArchives } from "../../core/storage/catalog/select.ts";
import type { Store } from "../../core/storage/store/store.ts";
import { messageOf, type VerifyFinding } from "../../core/upkeep/verify/finding.ts";
import { type FollowUp, UNCONFIRMED_ADVICE, verifyAndFollowUp } from "../../core/upkeep/verify/follow-up.ts";
import { type VerifyOptions, type VerifyTotals, verify } from "../../core/upkeep/verify/verify.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { isTerminal, printError, printJson, printMessage, printWarning } from "../output.ts";
import { withProgress } from "../progress.ts";
import { addFilterOptions, filterFromFlags } from "../read/filters.ts";
import { openExistingArchive } from "./existing-archive.ts";
import { findingPrinter, notaryOptionsOf } from "./findings.ts";

interface Flags {
  readonly read?: boolean;
  /** From 0 to 1. */
  readonly sample?: number;
  readonly record?: boolean;
  readonly alert?: boolean;
  readonly json?: boolean;
  readonly identity?: readonly string[];
}

function parsePercent(text: string): number {
  const percent = Number(/^(\d*\.?\d+)\s*%?$/.exec(text.trim())?.[1]);
  if (!(percent > 0 && percent <= 100)) throw new InvalidArgumentError("It must be a percentage, such as 5%.");
  return percent / 100;
}

function summaryOf(totals: VerifyTotals, { identity }: Flags): string {
  const { archives, read, frozen, unindexed, expired, problems, notDecrypted = 0, tokens = 0, lastTokenAt } = totals;
  const cleanVerdict = identity && notDecrypted > 0 ? `${notDecrypted} could not be decrypted` : "all is well";
  const verdict = problems ? plural(problems, "problem") : archives ? cleanVerdict : "none is left to check";
  const lines = [
    `Checked ${plural(archives, "archive")} and read ${read} in full: ${verdict}.`,
    expired > 0 && `${expired} expired by policy, or soon will.`,
    frozen > 0 && `${frozen} frozen, so checked only by size and chain; "cordwood restore" makes them readable.`,
    !identity &&
      notDecrypted > 0 &&
      `${notDecrypted} encrypted, so checked only as ciphertext; --identity decrypts them.`,
    unindexed > 0 && `${unindexed} not indexed yet.`,
    tokens > 0 && `Checked ${plural(tokens, "timestamp")} from the notary; the newest is of ${lastTokenAt}.`,
  ];
  return lines.filter(Boolean).join("\n");
}

/** Warns of each finding that stays on record although this verify did not find it again. */
async function recordOutcome({ record }: FollowUp): Promise<void> {
  const { findings, atMs } = await record();
  const unconfirmed = findings.filter(({ foundAtMs }) => foundAtMs !== atMs);
  if (!unconfirmed[0]) return;
  const count = plural(unconfirmed.length, "earlier finding");
  printWarning(`the record keeps ${count}; the first is ${unconfirmed[0].message}`, UNCONFIRMED_ADVICE);
}

async function check(
  store: Store,
  filter: Filter,
  flags: Flags,
  command: Command,
  identities: readonly AgeIdentity[],
): Promise<VerifyTotals & { firstProblem: string | undefined }> {
  const { read, sample, record, json } = flags;
  const show = json ? printJson : findingPrinter();
  let firstProblem: string | undefined;
  const onFinding = (found: VerifyFinding): void => {
    show(found);
    if (found.isProblem) firstProblem ??= messageOf(found);
  };
  const options = {
    readShare: sample ?? (read ? 1 : 0),
    onFinding,
    onWarning: printWarning,
    identities,
    notary: notaryOptionsOf(await contextOf(command)),
  };
  const verifyWith = async (chosen: VerifyOptions): Promise<FollowUp | { totals: VerifyTotals }> =>
    record ? verifyAndFollowUp(store, chosen) : { totals: await verify(store, filter, chosen) };
  const outcome = await withProgress("Verifying", async (progress) => {
    // Finding the total size takes a pass of its own, which is worth it only when content is read too.
    if (options.readShare === 0 || !isTerminal(2)) return verifyWith(options);
    for await (const { object } of selectArchives(store, filter)) progress.expect(object?.sizeBytes ?? 0);
    return verifyWith({ ...options, onChecked: progress.advance });
  });
  if (json) printJson({ kind: "summary", ...outcome.totals });
  else printMessage(summaryOf(outcome.totals, flags));
  if ("record" in outcome) await recordOutcome(outcome);
  return { ...outcome.totals, firstProblem };
}

async function run(flags: Flags, command: Command): Promise<void> {
  if (flags.identity && !flags.read && !flags.sample)
    throw new UsageError("--identity has no effect without --read or --sample", { advice: "Add --read." });
  const filter = filterFromFlags(command);
  const store = await openExistingArchive(command);
  const identities = await readIdentities(command);
  const alert = async (detail: string): Promise<void> => {
    if (!flags.alert) return;
    await noteVerifyFailed(store, detail).catch((cause: unknown) =>
      printError(failure("cannot raise the alert", cause)),
    );
  };
  const { problems, firstProblem, notDecrypted } = await check(store, filter, flags, command, identities).catch(
    async (error: unknown) => {
      await alert(`verify could not finish: ${reason(error)}`);
      throw error;
    },
  );
  const keyProblem =
    flags.identity && notDecrypted && `none of the identities given opens ${plural(notDecrypted, "encrypted archive")}`;
  if (keyProblem) {
    const advice = "Only their ciphertext was checked. Add their private keys with another --identity.";
    printError(new CordwoodError(keyProblem, { advice }));
  }
  if (problems === 0 && !keyProblem) return;
  process.exitCode = 1;
  const first = `${plural(problems, "problem")}; the first is ${firstProblem}`;
  await alert(problems > 0 ? `verify found ${first}` : `verify found that ${keyProblem}`);
}

export function define(command: Command): void {
  addFilterOptions(command)
    .option("--read", "also read every archive's content and check it against its hashes")
    .option("--sample <percent>", "read only this share of the archives, chosen at random", parsePercent)
    .addOption(
      new Option("--record", "save the outcome in the archive, where the console shows it").conflicts([
        "stream",
        "fromHost",
        "label",
        "since",
        "until",
      ]),
    )
    .option("--alert", "raise the alert verify-failed on a problem or a failure; needs to write to the archive")
    .option("--json", "print one JSON object for each finding, then one with the totals")
    .addHelpText(
      "after",
      "\nExit status: 0 all is well, 1 a problem was found or nothing could be checked, 2 a wrong call.",
    )
    .action(run);
  addIdentityOption(command, "let --read and --sample also decrypt encrypted archives");
  addExamples(
    command,
    "cordwood verify",
    "cordwood verify --read --sample 5%",
    "cordwood verify --read --stream 'audit*'",
  );
}
