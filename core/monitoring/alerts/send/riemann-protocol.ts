/** Riemann's wire format: a 32-bit length, then a Protocol Buffers `Msg`. The field numbers are those of its proto.proto. */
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
  ...{ time: 1, state: 2, service: 3, host: 4, description: 5, tags: 7, ttl: 8 },
  ...{ attributes: 9, timeMicros: 10, metricDouble: 14, metricFloat: 15 },
};
const ATTRIBUTE = { key: 1, value: 2 };
const WIRE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 };
const HEADER_BYTES = 4;
const MOST_REPLY_BYTES = 1_000_000;

/** `value` is a whole number and not negative. It may exceed 32 bits, which bit operators would cut off. */
function varint(value: number): number[] {
  return value < 128 ? [value] : [128 + (value % 128), ...varint(Math.floor(value / 128))];
}

const keyOf = (field: number, wireType: number): number[] => varint(field * 8 + wireType);
const wholeField = (field: number, value: number): Buffer =>
  Buffer.from([...keyOf(field, WIRE.varint), ...varint(Math.max(Math.floor(value), 0))]);

function bytesField(field: number, value: string | Buffer): Buffer {
  const bytes = Buffer.from(value);
  return Buffer.concat([Buffer.from([...keyOf(field, WIRE.bytes), ...varint(bytes.length)]), bytes]);
}

function floatField(field: number, value: number, bits: 32 | 64): Buffer {
  const bytes = Buffer.alloc(bits / 8);
  if (bits === 32) bytes.writeFloatLE(value);
  else bytes.writeDoubleLE(value);
  return Buffer.from([...keyOf(field, bits === 32 ? WIRE.fixed32 : WIRE.fixed64), ...bytes]);
}

/** The time and the metric are each sent in two fields, because older receivers read only `time` and `metric_f`. */
function encodeEvent(event: RiemannEvent): Buffer {
  const { host, service, state, metric, atMs, ttlMs, tags, description, attributes } = event;
  const pairs = Object.entries(attributes).flatMap(([key, value]) =>
    value ? [Buffer.concat([bytesField(ATTRIBUTE.key, key), bytesField(ATTRIBUTE.value, value)])] : [],
  );
  return Buffer.concat([
    wholeField(EVENT.time, atMs / 1000),
    bytesField(EVENT.state, state),
    bytesField(EVENT.service, service),
    bytesField(EVENT.host, host),
    ...(description ? [bytesField(EVENT.description, description)] : []),
    ...tags.map((tag) => bytesField(EVENT.tags, tag)),
    floatField(EVENT.ttl, ttlMs / 1000, 32),
    ...pairs.map((pair) => bytesField(EVENT.attributes, pair)),
    wholeField(EVENT.timeMicros, atMs * 1000),
    floatField(EVENT.metricDouble, metric, 64),
    floatField(EVENT.metricFloat, metric, 32),
  ]);
}

export function encodeFrame(events: readonly RiemannEvent[]): Buffer {
  const body = Buffer.concat(events.map((event) => bytesField(MSG.events, encodeEvent(event))));
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(body.length);
  return Buffer.concat([header, body]);
}

const notRiemann = (): CordwoodError =>
  new CordwoodError("the reply is not Riemann's; check the port, and whether it needs tcp:// or tls://");

/** Reads a reply from the bytes received so far. Undefined until they hold a whole frame. */
export function decodeReply(received: Buffer): RiemannReply | undefined {
  if (received.length < HEADER_BYTES) return undefined;
  const end = HEADER_BYTES + received.readUInt32BE();
  if (end > MOST_REPLY_BYTES) throw notRiemann();
  if (received.length < end) return undefined;
  let at = HEADER_BYTES;
  const take = (count: number): Buffer => {
    if (!(at + count <= end)) throw notRiemann();
    at += count;
    return received.subarray(at - count, at);
  };
  const readVarint = (): number => {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = take(1).readUInt8();
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
  };
  const readValue = (wireType: number): number | Buffer => {
    if (wireType === WIRE.varint) return readVarint();
    if (wireType === WIRE.bytes) return take(readVarint());
    if (wireType !== WIRE.fixed32 && wireType !== WIRE.fixed64) throw notRiemann();
    return take(wireType === WIRE.fixed32 ? 4 : 8);
  };
  const fields = new Map<number, number | Buffer>();
  while (at < end) {
    const key = readVarint();
    fields.set(Math.floor(key / 8), readValue(key % 8));
  }
  return { isOk: fields.get(MSG.ok) === 1, error: String(fields.get(MSG.error) ?? "") };
}
