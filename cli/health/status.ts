import { type Command, Option } from "commander";
import { containerHealth } from "../../agent/health/containers.ts";
import { fleetHealth, hostHealth, storageOf } from "../../agent/health/gather.ts";
import { type Health, withLabelledHosts } from "../../agent/health/health.ts";
import type { Context } from "../../agent/system/context.ts";
import { deniedFolderIn } from "../../agent/system/data-dir.ts";
import { openConfiguredStore } from "../../agent/system/open-store.ts";
import { CordwoodError, reason, UsageError } from "../../core/base/errors.ts";
import {
  type MaintenanceWarning,
  maintenanceHint,
  maintenanceWarning,
} from "../../core/monitoring/fleet/maintenance.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { openExistingArchive } from "../archive/existing-archive.ts";
import { addExamples, contextOf, watchedContextOf } from "../common-options.ts";
import { labelGlobsOf, labelOption } from "../label-option.ts";
import { printWarning } from "../output.ts";
import { labelMismatch } from "../read/name-hints.ts";
import { printAsJson, printCheck, printCheckLine, printForPeople, UNKNOWN } from "./views.ts";

interface Flags {
  readonly fleet?: boolean;
  readonly check?: boolean;
  readonly json?: boolean;
}

async function missingMaintainerWarning(context: Context): Promise<MaintenanceWarning | undefined> {
  if (capabilitiesOf(context.archive).isMaintainedByRuns) return undefined;
  return maintenanceHint(await openConfiguredStore(context, { timeoutMs: 2000, attempts: 1 }));
}

async function gather({ fleet, check }: Flags, command: Command): Promise<Health> {
  const labels = labelGlobsOf(command);
  if (labels && !fleet)
    throw new UsageError("--label chooses among the hosts of the fleet", { advice: "Add --fleet." });
  if (!fleet) {
    const context = await watchedContextOf(command);
    // A host's check must not depend on the bucket, which the host may be unable to read.
    return {
      ...(await hostHealth(context)),
      ...(deniedFolderIn(context.dataDir) ? {} : containerHealth(context)),
      unmaintained: check ? undefined : await missingMaintainerWarning(context),
    };
  }
  const context = await contextOf(command);
  const store = await openExistingArchive(command);
  const [health, storage, unmaintained] = await Promise.all([
    fleetHealth(context, store),
    check || labels ? undefined : storageOf(store),
    maintenanceWarning(store),
  ]);
  if (!labels) return { ...health, storage, unmaintained };
  const chosen = withLabelledHosts(health, labels);
  if (chosen.hosts.length > 0) return { ...chosen, unmaintained };
  const { flags, advice } = labelMismatch(
    labels,
    health.hosts.map((row) => row.labels ?? {}),
  );
  throw new CordwoodError(`${flags} selects no host`, { advice });
}

async function run(flags: Flags, command: Command): Promise<void> {
  if (!flags.check) {
    const health = await gather(flags, command);
    (flags.json ? printAsJson : printForPeople)(health);
    if (health.unmaintained) printWarning(health.unmaintained.message, health.unmaintained.advice);
    return;
  }
  try {
    process.exitCode = printCheck(await gather(flags, command));
  } catch (error) {
    // Nagios reads the usual failure status, 1, as a mere warning, so exit with UNKNOWN.
    printCheckLine(UNKNOWN, reason(error));
    process.exitCode = UNKNOWN;
  }
}

export function define(command: Command): void {
  command
    .option("--fleet", "every host, and what the archive holds; needs a reader's permissions")
    .addOption(labelOption("with --fleet, only hosts with this label, whose value may be a glob"))
    .addOption(new Option("--check", "act as a Nagios plugin").conflicts("json"))
    .option(
      "--json",
      "print one JSON object for each host, source, gap, alert and silence, and one for the fleet's storage",
    )
    .addHelpText("after", "\nExit status with --check: 0 ok, 1 warning, 2 critical, 3 unknown.")
    .action(run);
  addExamples(
    command,
    "cordwood status",
    "cordwood status --fleet --archive s3://acme-logs",
    "cordwood status --check",
  );
}
