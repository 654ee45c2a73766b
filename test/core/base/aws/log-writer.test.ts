import { CloudWatchLogsClient, PutLogEventsCommand } from "@aws-sdk/client-cloudwatch-logs";
import { expect, onTestFinished, test, vi } from "vitest";
import { CloudWatchLogWriter } from "../../../../core/base/aws/log-writer.ts";
import { HOUR_MS } from "../../../support/alerts.ts";
import { logsServer } from "../../../support/logs-server.ts";

async function setUp() {
  const server = await logsServer();
  vi.stubEnv("AWS_ENDPOINT_URL_CLOUDWATCH_LOGS", server.endpoint);
  onTestFinished(() => vi.unstubAllEnvs());
  return { server, group: server.addGroup("g") };
}

const event = (hoursAgo, message = "x") => ({ timestamp: Date.now() - hoursAgo * HOUR_MS, message });

test.each([
  ["10,000 events", Array(10_001).fill(event(0))],
  ["1,048,576 bytes", Array(8).fill(event(0, "é".repeat(65_524)))],
  ["time order", [event(1), event(2)]],
  ["24 hours", [event(25), event(0)]],
])("the server refuses a batch that breaks the limit of %s, and the writer keeps to it", async (limit, logEvents) => {
  const { server, group } = await setUp();
  group.streams.add("s");
  const put = new PutLogEventsCommand({ logGroupName: "g", logStreamName: "s", logEvents });
  await expect(new CloudWatchLogsClient().send(put)).rejects.toThrow(limit);
  await new CloudWatchLogWriter("g").write(logEvents);
  expect(group.events).toHaveLength(logEvents.length);
  expect(server.requests.at(-1).headers["x-amzn-logs-format"]).toBe("json/emf");
});

test.each([15 * 24, -3])("an event from %d hours ago, refused inside a success, is an error", async (hoursAgo) => {
  await setUp();
  await expect(new CloudWatchLogWriter("g").write([event(hoursAgo)])).rejects.toThrow("refused events");
});

test("a stream that has gone is made anew", async () => {
  const [{ group }, writer] = [await setUp(), new CloudWatchLogWriter("g")];
  await writer.write([event(0)]);
  group.streams.clear();
  await expect(writer.write([event(0)])).rejects.toThrow("ResourceNotFoundException");
  await writer.write([event(0)]);
  expect(group.events).toHaveLength(2);
});
