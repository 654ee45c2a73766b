/** Riemann's wire format: a 32-bit length, then a Protocol Buffers `Msg`. The field numbers are those of its proto.proto. */
import { PbfReader, PbfWriter } from "pbf";
import { CordwoodError } from "../../../base/errors.ts";

export interface RiemannEvent {
  readonly host: string;
  readonly service: string;
  readonly state: string;
  readonly metric: number;
  readonly atMs: number;
  readonly ttlMs: number;
  readonly tags: readonly string[];
  readonly description?: string | undefined;
  readonly attributes: Readonly<Record<string, string | undefined>>;
}

export interface RiemannReply {
  readonly isOk: boolean;
  readonly error: string;
}

const MSG = { ok: 2, error: 3, events: 6 };
const EVENT = {
  time: 1,
  state: 2,
  service: 3,
  host: 4,
  description: 5,
  tags: 7,
  ttl: 8,
  attributes: 9,
  timeMicros: 10,
  metricDouble: 14,
  metricFloat: 15,
};
const ATTRIBUTE = { key: 1, value: 2 };
const VARINT = 0;
const HEADER_BYTES = 4;
const MOST_REPLY_BYTES = 1_000_000;

function writeAttribute([key, value]: readonly [string, string], out: PbfWriter): void {
  out.writeStringField(ATTRIBUTE.key, key);
  out.writeStringField(ATTRIBUTE.value, value);
}

/** The time and the metric are each sent in two fields, because older receivers read only `time` and `metric_f`. */
function writeEvent(event: RiemannEvent, out: PbfWriter): void {
  const atMs = Math.max(event.atMs, 0);
  out.writeVarintField(EVENT.time, Math.floor(atMs / 1000));
  out.writeStringField(EVENT.state, event.state);
  out.writeStringField(EVENT.service, event.service);
  out.writeStringField(EVENT.host, event.host);
  if (event.description) out.writeStringField(EVENT.description, event.description);
  for (const tag of event.tags) out.writeStringField(EVENT.tags, tag);
  out.writeFloatField(EVENT.ttl, event.ttlMs / 1000);
  for (const [key, value] of Object.entries(event.attributes)) {
    if (value) out.writeMessage(EVENT.attributes, writeAttribute, [key, value] as const);
  }
  out.writeVarintField(EVENT.timeMicros, Math.floor(atMs * 1000));
  out.writeDoubleField(EVENT.metricDouble, event.metric);
  out.writeFloatField(EVENT.metricFloat, event.metric);
}

export function encodeFrame(events: readonly RiemannEvent[]): Buffer {
  const out = new PbfWriter();
  for (const event of events) out.writeMessage(MSG.events, writeEvent, event);
  const body = out.finish();
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(body.length);
  return Buffer.concat([header, body]);
}

const notRiemann = (cause?: unknown): CordwoodError =>
  new CordwoodError("the reply is not Riemann's; check the port, and whether it needs tcp:// or tls://", { cause });

/** Reads a reply from the bytes received so far. Undefined until they hold a whole frame. */
export function decodeReply(received: Buffer): RiemannReply | undefined {
  if (received.length < HEADER_BYTES) return undefined;
  const end = HEADER_BYTES + received.readUInt32BE();
  if (end > MOST_REPLY_BYTES) throw notRiemann();
  if (received.length < end) return undefined;
  const reader = new PbfReader(received.subarray(HEADER_BYTES, end));
  const reply = { isOk: false, error: "" };
  try {
    for (let field = reader.nextField(); field !== 0; field = reader.nextField()) {
      if (field === MSG.ok) reply.isOk = reader.type === VARINT && reader.readVarint() === 1;
      if (field === MSG.error) reply.error = reader.readString();
    }
  } catch (cause) {
    throw notRiemann(cause);
  }
  // The reader does not complain of a field that runs past the end.
  if (reader.pos !== reader.length) throw notRiemann();
  return reply;
}
