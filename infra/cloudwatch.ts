import { ArnFormat, Duration, Stack } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import type { Construct } from "constructs";
import type { CloudWatchConfig } from "../core/cloudwatch/archive-groups.ts";
import { CLOUDWATCH } from "../core/cloudwatch/batch.ts";
import { CHECKPOINTS } from "../core/cloudwatch/checkpoint.ts";
import type { Settings } from "../core/settings/schema.ts";
import { functionsOf, ScheduledFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/** Archives the log groups that the settings name. It leaves alone those of the functions that were added before it. */
export function addCloudWatchSource(scope: Construct, storage: Storage, settings: Settings): void {
  const sources = settings.sources?.cloudwatch ?? [];
  if (sources.length === 0) return;
  const ownGroups = functionsOf(scope).map((each) => each.function.logGroup.logGroupName);
  const { function: reader } = new ScheduledFunction(scope, "CloudWatch", {
    storage,
    handler: "cloudwatch",
    description: "archives CloudWatch log groups",
    every: Duration.minutes(15),
    timeout: Duration.minutes(14),
    memoryMb: 1024,
    config: { sources, ownGroups } satisfies CloudWatchConfig,
    access: { read: [`${CHECKPOINTS}*`], write: [`${CHECKPOINTS}*`, `archives/*/????-??-??/${CLOUDWATCH}/*.log.gz`] },
  });
  const arnOf = (resourceName: string): string =>
    Stack.of(scope).formatArn({ service: "logs", resource: "log-group", resourceName, arnFormat: ArnFormat.COLON_RESOURCE_NAME });
  const resources = sources.map(({ group, prefix }) => arnOf(group ? `${group}:*` : `${prefix}*`));
  reader.addToRolePolicy(new iam.PolicyStatement({ actions: ["logs:FilterLogEvents"], resources }));
  // IAM cannot confine a listing to some groups.
  reader.addToRolePolicy(new iam.PolicyStatement({ actions: ["logs:DescribeLogGroups"], resources: ["*"] }));
}
