import { ArnFormat, Duration, Lazy, Stack } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import type { Construct } from "constructs";
import { withErrorContext } from "../core/base/errors.ts";
import { checkProtection } from "../core/intake/checkpoint/batch.ts";
import { CHECKPOINTS } from "../core/intake/cloudwatch/checkpoint.ts";
import { CLOUDWATCH_HOST } from "../core/intake/cloudwatch/origin.ts";
import type { Settings } from "../core/settings/schema.ts";
import { archivePatterns } from "./access.ts";
import { ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Adds the function that archives the log groups in `sources.cloudwatch`. It skips the stack's own log groups. */
export function addCloudWatchSource(scope: Construct, storage: Storage, settings: Settings): void {
  const sources = settings.sources?.cloudwatch ?? [];
  if (sources.length === 0) return;
  // The recipients go into the template, where a private key that was given by mistake must never land.
  for (const { group, prefix, encrypt = [], redact = [] } of sources)
    withErrorContext(`sources.cloudwatch for ${group ?? prefix}`, () => checkProtection({ redact, encrypt }));
  const groups = (): LogGroup[] => scope.node.findAll().filter((child) => child instanceof LogGroup);
  // Lazy, because the monitoring adds more log groups after this function returns.
  const ownGroups = Lazy.string({
    produce: () =>
      groups()
        .map((group) => group.logGroupName)
        .join(","),
  });
  const reader = new ScheduledFunction(scope, "CloudWatch", {
    storage,
    handler: "cloudwatch",
    description: "archives CloudWatch log groups",
    every: Duration.minutes(15),
    timeout: Duration.minutes(14),
    memoryMb: 1024,
    config: { sources, labels: settings.labels },
    access: {
      read: [`${CHECKPOINTS}*`],
      write: [`${CHECKPOINTS}*`, ...archivePatterns(CLOUDWATCH_HOST)],
    },
  });
  reader.addEnvironment("CORDWOOD_OWN_GROUPS", ownGroups);
  const arnOf = (resourceName: string): string =>
    Stack.of(scope).formatArn({
      service: "logs",
      resource: "log-group",
      resourceName,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
  const resources = sources.map(({ group, prefix }) => arnOf(group ? `${group}:*` : `${prefix}*`));
  reader.function.addToRolePolicy(new iam.PolicyStatement({ actions: ["logs:FilterLogEvents"], resources }));
  // DescribeLogGroups cannot be limited to particular log groups in IAM.
  reader.function.addToRolePolicy(new iam.PolicyStatement({ actions: ["logs:DescribeLogGroups"], resources: ["*"] }));
}
