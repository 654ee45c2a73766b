import type { Command } from "commander";
import { maintain } from "../../agent/maintain/maintain.ts";
import type { MaintainOptions } from "../../agent/maintain/options.ts";
import { reachingStore } from "../../agent/maintain/store-away.ts";
import { checkArchiveIsMounted } from "../../agent/spool/destinations/find-store.ts";
import { UsageError } from "../../core/base/errors.ts";
import { addExamples, contextOf, namedArchivesOf } from "../common-options.ts";
import { addIdentityOption, readIdentities } from "../identity-option.ts";
import { storesBelowError } from "../read/open-archive.ts";

export function define(command: Command): void {
  command
    .option("--rebuild", "recreate the catalog, the index and the roll-ups from the archives")
    .option(
      "--add-lifecycle-rules",
      "give the bucket the rules that move archives between tiers, beside any that it has",
    )
    .option("--notarize", "write a statement and get its timestamp now, even if today has one")
    .option("--dry-run", "print what would expire or move, and change nothing")
    .action(async ({ rebuild, addLifecycleRules, notarize, dryRun }: MaintainOptions) => {
      const options = { rebuild, addLifecycleRules, notarize, dryRun, isExplicit: true };
      const context = await contextOf(command);
      if (notarize && !context.settings.notary) {
        throw new UsageError("--notarize needs the notary setting", {
          advice: "Add it as docs/guides/audits.md shows.",
        });
      }
      await reachingStore(context, () => checkArchiveIsMounted(context));
      // A new archive that only sources.s3 fills gets its first logs from this very command.
      if (!context.settings.sources?.s3 || namedArchivesOf(command).length > 0) {
        const above = await reachingStore(context, async () => storesBelowError(context, await context.openStore()));
        if (above) throw above;
      }
      const identities = await readIdentities(command);
      if (!(await maintain(context, { ...options, identities }))) process.exitCode = 1;
    });
  addIdentityOption(command, "index encrypted archives");
  addExamples(
    command,
    "cordwood maintain --archive s3://acme-logs",
    "cordwood maintain --dry-run",
    "cordwood maintain --rebuild",
  );
}
