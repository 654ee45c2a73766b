import { randomUUID } from "node:crypto";

/** One of the template's queues. Time is not simulated: a message that failed is delivered again at once. */
export class Queue {
  messages = [];

  constructor(resource) {
    this.resource = resource;
  }

  send(body, messageAttributes = {}) {
    this.messages.push({ messageId: randomUUID(), body, messageAttributes, receives: 0 });
  }

  /** Hands one batch to `invoke` as an event source mapping does, and keeps what that says has failed. */
  async deliver(mapping, invoke, deadLetters) {
    const batch = this.messages.splice(0, mapping.BatchSize ?? 10);
    const Records = batch.map((message) => ({
      ...message,
      receiptHandle: message.messageId,
      attributes: { ApproximateReceiveCount: String(++message.receives) },
      eventSource: "aws:sqs",
      eventSourceARN: this.resource.arn,
    }));
    const reply = await invoke({ Records });
    const failures = mapping.FunctionResponseTypes?.includes("ReportBatchItemFailures") ? reply.batchItemFailures : [];
    for (const { itemIdentifier } of failures) {
      const message = batch.find(({ messageId }) => messageId === itemIdentifier);
      (message.receives < this.resource.RedrivePolicy.maxReceiveCount ? this : deadLetters).messages.push(message);
    }
  }
}
