import type { Command } from "commander";
import { maintain } from "../../maintain.ts";
import { addExamples, contextOf } from "../common-options.ts";

export function define(command: Command): void {
  command
    .option("--rebuild", "recreate the catalog and the index from the archives")
    .action(async ({ rebuild }: { rebuild?: boolean }) => {
      if (!(await maintain(await contextOf(command), { rebuild, thorough: true }))) process.exitCode = 1;
    });
  addExamples(command, "cordwood maintain --archive s3://acme-logs", "cordwood maintain --rebuild");
}
