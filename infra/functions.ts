/** How a function joins the stack: with its own role and log group, driven by a queue or by a schedule. */
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { CfnOutput, Duration, RemovalPolicy, Stack } from "aws-cdk-lib";
import * as events from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as logs from "aws-cdk-lib/aws-logs";
import * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { CordwoodError } from "../core/errors.ts";
import { type Access, statementsFor, WILDCARD_REASON } from "./access.ts";
import { justify } from "./justify.ts";
import type { BucketEvents, Storage } from "./storage.ts";

const HANDLERS = join(dirname(createRequire(import.meta.url).resolve("cordwood/package.json")), "dist/lambda");
/** Lambda allows 4 KB for all of a function's variables. */
const MAX_CONFIG_BYTES = 3500;

export interface FunctionProps {
  readonly storage: Storage;
  /** The name of its file in lambda/, without the ending. */
  readonly handler: string;
  readonly description: string;
  readonly timeout: Duration;
  /** @default 256 */
  readonly memoryMb?: number;
  readonly access: Access;
  /** Reaches the handler as JSON, through `config()`. It may hold tokens, and must hold no secret. */
  readonly config?: object;
}

function configVariable(scope: Construct, { config = {}, handler }: FunctionProps): string {
  const bytes = Buffer.byteLength(JSON.stringify(config));
  if (bytes > MAX_CONFIG_BYTES) {
    throw new CordwoodError(`the ${handler} function's settings take ${bytes} bytes; the most is ${MAX_CONFIG_BYTES}`, {
      advice: "Merge rules that differ only in their streams, or shorten their patterns.",
    });
  }
  return Stack.of(scope).toJsonString(config);
}

export abstract class StackFunction extends Construct {
  readonly function: lambda.Function;

  constructor(scope: Construct, id: string, props: FunctionProps) {
    super(scope, id);
    const logGroup = new logs.LogGroup(this, "Logs", {
      retention: logs.RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const role = new iam.Role(this, "Role", { assumedBy: new iam.ServicePrincipal("lambda.amazonaws.com") });
    logGroup.grantWrite(role);
    for (const statement of statementsFor(props.storage, props.access)) role.addToPrincipalPolicy(statement);
    justify(role, "IAM5", WILDCARD_REASON);
    this.function = new lambda.Function(this, "Function", {
      description: `Cordwood: ${props.description}`,
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: lambda.Code.fromAsset(join(HANDLERS, props.handler)),
      handler: "index.handler",
      memorySize: props.memoryMb ?? 256,
      timeout: props.timeout,
      role,
      logGroup,
      loggingFormat: lambda.LoggingFormat.JSON,
      environment: {
        POWERTOOLS_SERVICE_NAME: props.handler,
        CORDWOOD_ARCHIVE: props.storage.address,
        CORDWOOD_CONFIG: configVariable(this, props),
      },
    });
    justify(this.function, "L1", "The handlers are built and tested for Node 24, a long-term release.");
  }
}

export interface QueueFunctionProps extends FunctionProps {
  /** @default - only what other functions send to `queue` */
  readonly events?: readonly BucketEvents[];
  readonly batchSize: number;
  /** How long a batch may wait to fill. @default - not at all */
  readonly batchWindow?: Duration;
  /** From 2. It reserves nothing, so the stack also fits a new account's small quota. */
  readonly maxConcurrency: number;
  /** How often a message is tried before it becomes a dead letter. @default 5 */
  readonly tries?: number;
}

export class QueueFunction extends StackFunction {
  readonly queue: sqs.Queue;
  readonly deadLetters: sqs.Queue;

  constructor(scope: Construct, id: string, props: QueueFunctionProps) {
    super(scope, id, props);
    const common = { enforceSSL: true, encryption: sqs.QueueEncryption.SQS_MANAGED };
    this.deadLetters = new sqs.Queue(this, "DeadLetters", { ...common, retentionPeriod: Duration.days(14) });
    this.queue = new sqs.Queue(this, "Queue", {
      ...common,
      // A message keeps its age when it becomes a dead letter, so this leaves a week or more to redrive it.
      retentionPeriod: Duration.days(7),
      visibilityTimeout: Duration.seconds(6 * props.timeout.toSeconds()),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: props.tries ?? 5 },
    });
    this.queue.grant(this.function, "sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes");
    this.function.addEventSourceMapping("Source", {
      eventSourceArn: this.queue.queueArn,
      batchSize: props.batchSize,
      maxBatchingWindow: props.batchWindow,
      maxConcurrency: props.maxConcurrency,
      reportBatchItemFailures: true,
    });
    new CfnOutput(this, `${id}DeadLettersArn`, { value: this.deadLetters.queueArn });
    if (props.events) props.storage.notify(this.queue, props.events);
  }
}

export interface ScheduledFunctionProps extends FunctionProps {
  /** Six hours at most. */
  readonly every: Duration;
}

export class ScheduledFunction extends StackFunction {
  readonly every: Duration;

  constructor(scope: Construct, id: string, props: ScheduledFunctionProps) {
    super(scope, id, props);
    this.every = props.every;
    // The next run carries on from a failed one, and a retry could overlap it.
    this.function.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: props.every });
    new events.Rule(this, "Schedule", {
      schedule: events.Schedule.rate(props.every),
      targets: [new LambdaFunction(this.function)],
    });
  }
}

/** Every function under a construct so far, for alarms and dashboards. */
export function functionsOf(scope: Construct): StackFunction[] {
  return scope.node.findAll().filter((child) => child instanceof StackFunction);
}
