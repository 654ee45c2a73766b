/** Alarms on the stack itself. Each goes straight to SNS, so it is heard even when the notify function is what broke. */
import { Duration, Stack } from "aws-cdk-lib";
import * as cloudwatch from "aws-cdk-lib/aws-cloudwatch";
import { SnsAction } from "aws-cdk-lib/aws-cloudwatch-actions";
import * as events from "aws-cdk-lib/aws-events";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as sns from "aws-cdk-lib/aws-sns";
import type * as sqs from "aws-cdk-lib/aws-sqs";
import type { Construct } from "constructs";
import { functionsOf, QueueFunction, ScheduledFunction, type StackFunction } from "./functions.ts";
import { ownMetric } from "./metrics.ts";
import type { Storage } from "./storage.ts";

const FIVE_MINUTES = Duration.minutes(5);
/** Longer than one failed try keeps a message of the slowest queue hidden. */
const OLDEST_MESSAGE = Duration.hours(1);

type AlarmSpec = Partial<cloudwatch.AlarmProps> & Pick<cloudwatch.AlarmProps, "metric" | "alarmDescription">;

function queueAlarms({ node, queue, deadLetters }: QueueFunction): Record<string, AlarmSpec> {
  return {
    DeadLetters: {
      alarmDescription: `The ${node.id} function has given up on some messages; they are in its dead-letter queue`,
      metric: deadLetters.metricApproximateNumberOfMessagesVisible({ period: FIVE_MINUTES }),
    },
    QueueAge: {
      alarmDescription: `Messages have waited over an hour for the ${node.id} function`,
      metric: queue.metricApproximateAgeOfOldestMessage({ period: FIVE_MINUTES }),
      threshold: OLDEST_MESSAGE.toSeconds(),
    },
  };
}

function scheduleAlarms(each: ScheduledFunction): Record<string, AlarmSpec> {
  return {
    NotRun: {
      alarmDescription: `The ${each.node.id} function has missed its schedule three times`,
      metric: each.function.metricInvocations({ period: each.every }),
      comparisonOperator: cloudwatch.ComparisonOperator.LESS_THAN_THRESHOLD,
      evaluationPeriods: 3,
      // A function that does not run has no data points at all.
      treatMissingData: cloudwatch.TreatMissingData.BREACHING,
    },
  };
}

function alarmsOf(each: StackFunction): Array<[string, AlarmSpec]> {
  // Over a whole schedule, or one that fails every time would clear between its runs.
  const period = each instanceof ScheduledFunction ? each.every : FIVE_MINUTES;
  const specs = {
    Errors: {
      alarmDescription: `The ${each.node.id} function is failing`,
      metric: each.function.metricErrors({ period }),
      evaluationPeriods: 2,
      datapointsToAlarm: 1,
    },
    ...(each instanceof QueueFunction ? queueAlarms(each) : {}),
    ...(each instanceof ScheduledFunction ? scheduleAlarms(each) : {}),
  };
  return Object.entries(specs).map(([name, spec]) => [`${each.node.id}${name}Alarm`, spec]);
}

function fromThisAccount(scope: Construct, service: string, action: string, resource: string): iam.PolicyStatement {
  return new iam.PolicyStatement({
    principals: [new iam.ServicePrincipal(`${service}.amazonaws.com`)],
    actions: [action],
    resources: [resource],
    conditions: { StringEquals: { "aws:SourceAccount": Stack.of(scope).account } },
  });
}

export function addAlarms(
  scope: Construct,
  storage: Storage,
  topic: sns.Topic,
  notifyQueue: sqs.Queue,
): cloudwatch.Alarm[] {
  const add = (id: string, spec: AlarmSpec): cloudwatch.Alarm => {
    const treatMissingData = cloudwatch.TreatMissingData.NOT_BREACHING;
    const alarm = new cloudwatch.Alarm(scope, id, { threshold: 1, evaluationPeriods: 1, treatMissingData, ...spec });
    alarm.addAlarmAction(new SnsAction(topic));
    alarm.addOkAction(new SnsAction(topic));
    return alarm;
  };
  const alarms = functionsOf(scope).flatMap((each) => alarmsOf(each).map(([id, spec]) => add(id, spec)));
  // The other targets hear of this through the rule target-failing, so it is not passed on to them.
  const undelivered = add("UndeliveredAlarm", {
    alarmDescription: "Alerts are not reaching a target; the Notify function's log names it",
    metric: ownMetric(storage, "FailingTargets", "Maximum"),
    evaluationPeriods: 3,
  });
  // A topic with a policy of its own has lost the default one, which lets the account's alarms publish.
  topic.addToResourcePolicy(fromThisAccount(scope, "cloudwatch", "sns:Publish", topic.topicArn));
  // The CDK's own target names the rule in the queue's policy, which the bucket waits for: that would be a cycle.
  notifyQueue.addToResourcePolicy(fromThisAccount(scope, "events", "sqs:SendMessage", notifyQueue.queueArn));
  new events.Rule(scope, "AlarmChanges", {
    eventPattern: {
      source: ["aws.cloudwatch"],
      detailType: ["CloudWatch Alarm State Change"],
      detail: { alarmName: alarms.map(({ alarmName }) => alarmName) },
    },
    targets: [{ bind: () => ({ arn: notifyQueue.queueArn }) }],
  });
  return [...alarms, undelivered];
}
