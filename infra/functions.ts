/** Constructs for the stack's Lambda functions. Each has its own role and log group, and runs from a queue or a schedule. */
import fs from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { CfnOutput, Duration, RemovalPolicy, Stack, Stage } from "aws-cdk-lib";
import * as events from "aws-cdk-lib/aws-events";
import { LambdaFunction } from "aws-cdk-lib/aws-events-targets";
import * as iam from "aws-cdk-lib/aws-iam";
import * as lambda from "aws-cdk-lib/aws-lambda";
import * as logs from "aws-cdk-lib/aws-logs";
import * as sqs from "aws-cdk-lib/aws-sqs";
import { Construct } from "constructs";
import { type Access, statementsFor, WILDCARD_REASON } from "./access.ts";
import { checkEnvironmentSize } from "./environment-size.ts";
import { acknowledgeNagRule } from "./nag.ts";
import type { BucketEvents, Storage } from "./storage.ts";

const HANDLERS_DIR = join(dirname(createRequire(import.meta.url).resolve("cordwood/package.json")), "dist/lambda");
/** How many times a message is tried before it moves to the dead-letter queue. */
const MAX_RECEIVE_COUNT = 5;

export interface FunctionProps {
  readonly storage: Storage;
  /** The name of the handler's file in lambda/, without the extension. */
  readonly handler: string;
  readonly description: string;
  readonly timeout: Duration;
  /** @default 256 */
  readonly memoryMb?: number;
  readonly access: Access;
  /** Reaches the handler as JSON, through `config()`. It may contain CDK tokens, and must contain no secret. */
  readonly config?: object;
  /** By name, the content of files to put beside the handler. */
  readonly files?: Readonly<Record<string, string>>;
}

function stageCode(scope: Construct, { handler, files }: FunctionProps): lambda.Code {
  const built = join(HANDLERS_DIR, handler);
  if (!files) return lambda.Code.fromAsset(built);
  const folder = join(Stage.of(scope)?.outdir ?? "cdk.out", `cordwood-${handler}-${scope.node.addr}`);
  fs.cpSync(built, folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(folder, name), content);
  return lambda.Code.fromAsset(folder);
}

export abstract class StackFunction extends Construct {
  readonly function: lambda.Function;
  readonly #variables: Record<string, string> = {};

  constructor(scope: Construct, id: string, props: FunctionProps) {
    super(scope, id);
    const logGroup = new logs.LogGroup(this, "Logs", {
      retention: logs.RetentionDays.ONE_MONTH,
      removalPolicy: RemovalPolicy.DESTROY,
    });
    const role = new iam.Role(this, "Role", { assumedBy: new iam.ServicePrincipal("lambda.amazonaws.com") });
    logGroup.grantWrite(role);
    for (const statement of statementsFor(props.storage, props.access)) role.addToPrincipalPolicy(statement);
    acknowledgeNagRule(role, "IAM5", WILDCARD_REASON);
    this.function = new lambda.Function(this, "Function", {
      description: `Cordwood: ${props.description}`,
      runtime: lambda.Runtime.NODEJS_24_X,
      architecture: lambda.Architecture.ARM_64,
      code: stageCode(this, props),
      handler: "index.handler",
      memorySize: props.memoryMb ?? 256,
      timeout: props.timeout,
      role,
      logGroup,
      loggingFormat: lambda.LoggingFormat.JSON,
    });
    acknowledgeNagRule(this.function, "L1", "The handlers are built and tested for Node 24, a long-term release.");
    this.addEnvironment("POWERTOOLS_SERVICE_NAME", props.handler);
    this.addEnvironment("CORDWOOD_ARCHIVE", props.storage.address);
    this.addEnvironment("CORDWOOD_CONFIG", Stack.of(this).toJsonString(props.config ?? {}));
  }

  /** Use this and not `function.addEnvironment`, so that `checkEnvironment` counts the variable. */
  addEnvironment(name: string, value: string): void {
    this.#variables[name] = value;
    this.function.addEnvironment(name, value);
  }

  /** Throws if the variables may be too large for Lambda. Call it once every resource that they refer to exists. */
  checkEnvironment(): void {
    checkEnvironmentSize(this, this.#variables);
  }
}

export interface QueueFunctionProps extends FunctionProps {
  /** The bucket events that are sent to the function's queue. */
  readonly events: readonly BucketEvents[];
  readonly batchSize: number;
  /** How long a batch may wait to fill. @default - not at all */
  readonly batchWindow?: Duration;
  /** The most invocations at once, 2 or more. It reserves no concurrency, so the stack fits a new account's small quota. */
  readonly maxConcurrency: number;
  /** How long a message may wait before an alarm fires. It must exceed six times `timeout`. @default - one hour */
  readonly maxWait?: Duration;
}

export class QueueFunction extends StackFunction {
  readonly queue: sqs.Queue;
  readonly deadLetters: sqs.Queue;
  readonly maxWait: Duration;

  constructor(scope: Construct, id: string, props: QueueFunctionProps) {
    super(scope, id, props);
    this.maxWait = props.maxWait ?? Duration.hours(1);
    const common = { enforceSSL: true, encryption: sqs.QueueEncryption.SQS_MANAGED };
    this.deadLetters = new sqs.Queue(this, "DeadLetters", { ...common, retentionPeriod: Duration.days(14) });
    this.queue = new sqs.Queue(this, "Queue", {
      ...common,
      // A message keeps its age when it becomes a dead letter, so this leaves a week or more to redrive it.
      retentionPeriod: Duration.days(7),
      visibilityTimeout: Duration.seconds(6 * props.timeout.toSeconds()),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: MAX_RECEIVE_COUNT },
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
    props.storage.sendEventsTo(this.queue, props.events);
  }
}

export interface ScheduledFunctionProps extends FunctionProps {
  /** The time between runs. Six hours at most, which is the longest that Lambda keeps an event. */
  readonly every: Duration;
  /** How many runs start at once. Each of several gets the event `{ share: { run, runs } }`. @default 1 */
  readonly runs?: number | undefined;
}

export class ScheduledFunction extends StackFunction {
  readonly every: Duration;

  constructor(scope: Construct, id: string, props: ScheduledFunctionProps) {
    super(scope, id, props);
    this.every = props.every;
    // No retries: the next scheduled run continues the work of a failed run, and a retry could overlap with it.
    this.function.configureAsyncInvoke({ retryAttempts: 0, maxEventAge: props.every });
    const { runs = 1 } = props;
    // A rule for each run, because one rule may have only five targets.
    for (let run = 1; run <= runs; run++) {
      const event = runs > 1 ? events.RuleTargetInput.fromObject({ share: { run, runs } }) : undefined;
      new events.Rule(this, run > 1 ? `Schedule${run}` : "Schedule", {
        schedule: events.Schedule.rate(props.every),
        targets: [new LambdaFunction(this.function, { event })],
      });
    }
  }
}

/** The functions that have been added under `scope` so far. */
export function findFunctions(scope: Construct): StackFunction[] {
  return scope.node.findAll().filter((child) => child instanceof StackFunction);
}

/** Adds to what the functions with these ids may touch. */
export function grantById(scope: Construct, storage: Storage, accessById: Readonly<Record<string, Access>>): void {
  for (const worker of findFunctions(scope)) {
    const access = accessById[worker.node.id];
    for (const statement of access ? statementsFor(storage, access) : []) worker.function.addToRolePolicy(statement);
  }
}
