/** A small CloudWatch Logs on loopback, with the limits that the API documents. Point AWS_ENDPOINT_URL_CLOUDWATCH_LOGS at it. */
import { JsonService, ServiceError } from "./json-service.ts";

const HOUR_MS = 3_600_000;
const invalid = (message) => new ServiceError("InvalidParameterException", message);
const arnOf = (group, stream) => `arn:aws:logs:us-east-1:111122223333:log-group:${group}:log-stream:${stream}`;

function checkBatch(events) {
  const bytes = events.reduce((sum, { message }) => sum + Buffer.byteLength(message) + 26, 0);
  if (events.length < 1 || events.length > 10_000) throw invalid("a batch holds from 1 to 10,000 events");
  if (bytes > 1_048_576) throw invalid("a batch holds 1,048,576 bytes at most");
  if (events.some(({ timestamp }, at) => !Number.isInteger(timestamp) || timestamp < events[at - 1]?.timestamp)) {
    throw invalid("events must be in time order");
  }
  if (events.at(-1).timestamp - events[0].timestamp > 24 * HOUR_MS) throw invalid("a batch spans 24 hours at most");
}

export class LogsServer extends JsonService {
  /** By name: `{ streams, events }`. An event is `{ eventId, logStreamName, timestamp, ingestionTime, message }`. */
  groups = new Map();
  now = () => Date.now();

  addGroup(name) {
    this.groups.set(name, { streams: new Set(), events: [] });
    return this.groups.get(name);
  }

  group(name) {
    if (!this.groups.has(name)) throw new ServiceError("ResourceNotFoundException", "no such log group");
    return this.groups.get(name);
  }

  async CreateLogStream({ logGroupName, logStreamName }, request) {
    await this.check(request, "logs:CreateLogStream", arnOf(logGroupName, logStreamName));
    const { streams } = this.group(logGroupName);
    if (streams.has(logStreamName)) throw new ServiceError("ResourceAlreadyExistsException");
    streams.add(logStreamName);
  }

  async PutLogEvents({ logGroupName, logStreamName, logEvents }, request) {
    await this.check(request, "logs:PutLogEvents", arnOf(logGroupName, logStreamName));
    const { streams, events } = this.group(logGroupName);
    if (!streams.has(logStreamName)) throw new ServiceError("ResourceNotFoundException", "no such log stream");
    checkBatch(logEvents);
    const ingestionTime = this.now();
    const start = logEvents.filter(({ timestamp }) => timestamp < ingestionTime - 14 * 24 * HOUR_MS).length;
    const end = logEvents.filter(({ timestamp }) => timestamp <= ingestionTime + 2 * HOUR_MS).length;
    for (const event of logEvents.slice(start, end)) {
      events.push({ ...event, logStreamName, ingestionTime, eventId: String(events.length) });
    }
    if (start === 0 && end === logEvents.length) return {};
    const tooNewLogEventStartIndex = end < logEvents.length ? end : undefined;
    return { rejectedLogEventsInfo: { tooOldLogEventEndIndex: start || undefined, tooNewLogEventStartIndex } };
  }
}

/** A running server that stops when the running test ends. */
export const logsServer = () => new LogsServer().start();
