import fs from "node:fs";
import type { Command } from "commander";
import type { Shipment } from "../../agent/ship/ship-entries.ts";
import { shipQueue } from "../../agent/ship/ship-queue.ts";
import { checkSameStore } from "../../agent/spool/destinations/find-store.ts";
import { openSpool, warnOfOtherQueues } from "../../agent/spool/destinations/open.ts";
import { rememberStore } from "../../agent/spool/destinations/remember-store.ts";
import { Spool } from "../../agent/spool/spool.ts";
import type { Context } from "../../agent/system/context.ts";
import { CordwoodError } from "../../core/base/errors.ts";
import { formatSize, MINUTE_MS, plural } from "../../core/base/units.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { formatLocation } from "../../core/storage/store/location.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { isTerminal, printJson, printMessage } from "../output.ts";

const OTHER_SHIPPER_WAIT_MS = 10 * MINUTE_MS;

interface Flags {
  readonly json?: boolean;
  readonly acceptArchive?: boolean;
}

async function ship(context: Context, acceptsArchive: boolean): Promise<Shipment> {
  if (!fs.existsSync(new Spool(context.dataDir).folder)) return { shipped: [], failedKeys: [], isStoreDown: false };
  const opened = await openSpool(context, acceptsArchive ? "accept" : "routine");
  if (acceptsArchive && capabilitiesOf(context.archive).localPath) await rememberStore(opened);
  if (opened.queue.entries().length === 0) checkSameStore(opened.destination);
  const shipment = await shipQueue(context, opened, OTHER_SHIPPER_WAIT_MS);
  if (!opened.hasWarnedOfOtherQueues)
    warnOfOtherQueues(opened.writer.spool, opened.destinations, opened.destination, context.reporter);
  if (shipment) return shipment;
  throw new CordwoodError("another process is still shipping the spool", { advice: "It will send all that is there." });
}

async function run(flags: Flags, command: Command): Promise<void> {
  const context = await contextOf(command);
  const { shipped, failedKeys } = await ship(context, flags.acceptArchive === true);
  if (flags.json) {
    for (const { key, sizeBytes } of shipped) printJson({ key, storedBytes: sizeBytes });
  } else if (isTerminal(2)) {
    const size = formatSize(shipped.reduce((sum, entry) => sum + entry.sizeBytes, 0));
    printMessage(`Shipped ${plural(shipped.length, "file")} (${size}) to ${formatLocation(context.archive)}.`);
  }
  process.exitCode = failedKeys.length === 0 ? 0 : 1;
}

export function define(command: Command): void {
  command
    .option("--accept-archive", "make the archive, as it is now, this host's own: for a new disk or a new address")
    .option("--json", "print a JSON line for each file shipped")
    .action(run);
  addExamples(
    command,
    "cordwood ship",
    "cordwood ship --archive s3://acme-logs/production",
    "cordwood ship --accept-archive",
  );
}
