import { DAY_MS } from "../units.ts";

/** The limits of PutLogEvents. */
const MOST_BYTES = 1_048_576;
const BYTES_PER_EVENT = 26;
const MOST_EVENTS = 10_000;

export interface OutgoingLogEvent {
  readonly timestamp: number;
  readonly message: string;
}

/** Events in time order, cut into batches that CloudWatch Logs takes. */
export function* batchesOf(events: readonly OutgoingLogEvent[]): Generator<OutgoingLogEvent[]> {
  let batch: OutgoingLogEvent[] = [];
  let bytes: number = 0;
  for (const event of events.toSorted((a, b) => a.timestamp - b.timestamp)) {
    const size = Buffer.byteLength(event.message) + BYTES_PER_EVENT;
    const [first] = batch;
    if (
      first &&
      (bytes + size > MOST_BYTES || batch.length === MOST_EVENTS || event.timestamp - first.timestamp >= DAY_MS)
    ) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(event);
    bytes += size;
  }
  if (batch.length > 0) yield batch;
}
