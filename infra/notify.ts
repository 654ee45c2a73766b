import { ArnFormat, CfnOutput, Duration, Stack } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import { EventType } from "aws-cdk-lib/aws-s3";
import * as sns from "aws-cdk-lib/aws-sns";
import { EmailSubscription } from "aws-cdk-lib/aws-sns-subscriptions";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { CordwoodError } from "../core/base/errors.ts";
import { INBOX, LEDGER_KEY, TARGETS } from "../core/monitoring/alerts/keys.ts";
import { secretSourcesOf, type Target } from "../core/settings/alerts.ts";
import { QueueFunction, type StackFunction } from "./functions.ts";
import type { Storage } from "./storage.ts";

/**
 * True if the target's url, key and certificates are in Secrets Manager. A Lambda cannot read a host's variables or
 * files, and a value written in the settings would end up in the template.
 */
function isDeliveredByStack(target: Target): boolean {
  const { type, url, direct } = target;
  // Riemann's address has no place for a secret, so it may stand in the template. A direct target's address may be one
  // that only hosts can reach.
  const publicUrl = type === "riemann" && !direct && url?.value ? url : undefined;
  return secretSourcesOf(target).every((source) => source.secret || source === publicUrl);
}

/** Refuses a target that nothing would deliver to: the stack cannot, and it is not `direct`, so hosts do not either. */
function checkIsDelivered(target: Target): void {
  const { name, type, direct } = target;
  if (direct || isDeliveredByStack(target)) return;
  throw new CordwoodError(
    `the alert target ${name} has a ${type === "riemann" ? "url, certificate" : "url"} or key that is not in Secrets Manager`,
    {
      advice: "Give it as { secret: NAME }. If only hosts should send to this target, add direct: true.",
    },
  );
}

/** The ARN patterns of a secret. Secrets Manager appends a hyphen and six random characters to the secret's name. */
export function secretArns(scope: Construct, id: string): string[] {
  if (id.startsWith("arn:")) return [id, `${id}-??????`];
  return [
    Stack.of(scope).formatArn({
      service: "secretsmanager",
      resource: "secret",
      resourceName: `${id}-??????`,
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    }),
  ];
}

export function grantTargetSecrets(worker: StackFunction, targets: readonly Target[]): void {
  const resources = targets
    .flatMap(secretSourcesOf)
    .flatMap(({ secret }) => (secret ? secretArns(worker, secret) : []));
  if (resources.length > 0)
    worker.function.addToRolePolicy(new iam.PolicyStatement({ actions: ["secretsmanager:GetSecretValue"], resources }));
}

export function addNotify(
  scope: Construct,
  storage: Storage,
  configured: readonly Target[],
): { topic: sns.Topic; queue: sqs.Queue } {
  const topic = new sns.Topic(scope, "AlertTopic", { displayName: "Cordwood", enforceSSL: true });
  new CfnOutput(scope, "AlertTopicArn", { description: "Gets the stack's alarms", value: topic.topicArn });
  for (const address of new Set(configured.flatMap(({ email = [] }) => email)))
    topic.addSubscription(new EmailSubscription(address));

  for (const target of configured) checkIsDelivered(target);
  const targets = configured
    .filter(isDeliveredByStack)
    .map(({ email: _, ...target }) => (target.type === "sns" ? { topic: topic.topicArn, ...target } : target));
  const state = [LEDGER_KEY, `${TARGETS}*`, `${INBOX}*`];
  const notify = new QueueFunction(scope, "Notify", {
    storage,
    handler: "notify",
    description: "groups alerts and delivers them",
    events: [{ folder: INBOX, types: [EventType.OBJECT_CREATED] }],
    timeout: Duration.minutes(3),
    memoryMb: 1024,
    // Hosts that fail together within this window make one message.
    batchWindow: Duration.seconds(20),
    batchSize: 1000,
    maxConcurrency: 2,
    config: { targets, ownTopic: topic.topicArn },
    access: { read: state, write: state, remove: [`${INBOX}*`] },
  });
  grantTargetSecrets(notify, targets);
  const topics = targets.flatMap((target) => target.topic ?? []);
  if (topics.length > 0)
    notify.function.addToRolePolicy(new iam.PolicyStatement({ actions: ["sns:Publish"], resources: topics }));
  return { topic, queue: notify.queue };
}
