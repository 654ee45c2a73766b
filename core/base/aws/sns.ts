import { PublishCommand, SNSClient } from "@aws-sdk/client-sns";
import { clientOptions, explained } from "./client.ts";

export async function publish(topicArn: string, subject: string, text: string, timeoutMs: number): Promise<void> {
  const client = new SNSClient(await clientOptions(topicArn, undefined, timeoutMs));
  const call = client.send(new PublishCommand({ TopicArn: topicArn, Subject: subject, Message: text }));
  await explained(`publish to ${topicArn}`, call).finally(() => client.destroy());
}
