/** Writes records in embedded metric format to a CloudWatch log group. */
import { randomUUID } from "node:crypto";
import { CloudWatchLogsClient, CreateLogStreamCommand, PutLogEventsCommand } from "@aws-sdk/client-cloudwatch-logs";
import { CordwoodError } from "../errors.ts";
import { clientOptions, explained } from "./client.ts";
import { batchesOf, type OutgoingLogEvent } from "./log-batches.ts";

async function connect(): Promise<CloudWatchLogsClient> {
  const client = new CloudWatchLogsClient(await clientOptions(""));
  client.middlewareStack.add(
    (next) => (call) => {
      (call.request as { headers: Record<string, string> }).headers["x-amzn-logs-format"] = "json/emf";
      return next(call);
    },
    { step: "build" },
  );
  return client;
}

export class CloudWatchLogWriter {
  #client: Promise<CloudWatchLogsClient> | undefined;
  readonly #group: string;
  #stream: Promise<string> | undefined;

  constructor(group: string) {
    this.#group = group;
  }

  async write(events: readonly OutgoingLogEvent[]): Promise<void> {
    for (const batch of batchesOf(events)) {
      const { rejectedLogEventsInfo } = await explained(`write to the log group ${this.#group}`, this.#put(batch));
      // CloudWatch reports rejected events inside a successful reply.
      if (rejectedLogEventsInfo) {
        throw new CordwoodError(`${this.#group} refused events: ${JSON.stringify(rejectedLogEventsInfo)}`, {
          advice: "Give the log group a retention of at least 14 days.",
        });
      }
    }
  }

  async #put(logEvents: OutgoingLogEvent[]): Promise<{ rejectedLogEventsInfo?: object | undefined }> {
    try {
      this.#client ??= connect();
      const client = await this.#client;
      this.#stream ??= this.#createStream(client);
      const input = { logGroupName: this.#group, logStreamName: await this.#stream, logEvents };
      return await client.send(new PutLogEventsCommand(input));
    } catch (error) {
      // The log stream may have been deleted, so the next call creates a new one.
      this.#stream = undefined;
      throw error;
    }
  }

  async #createStream(client: CloudWatchLogsClient): Promise<string> {
    const logStreamName = `${new Date().toISOString().slice(0, 10)}/${randomUUID()}`;
    await client.send(new CreateLogStreamCommand({ logGroupName: this.#group, logStreamName }));
    return logStreamName;
  }
}
