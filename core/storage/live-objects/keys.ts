/** The keys of live objects. docs/internals/format-live.md is the specification. */

import { sha256 } from "../../base/sha256.ts";
import { keySegment, LIVE } from "../archive/keys.ts";

/** What a live object's key says, so that a reader can rule the object out from a listing. */
export interface LiveKey {
  /** The host's key segment. */
  readonly host: string;
  /** When the host made the object. A merged object is a millisecond later than the last of its inputs. */
  readonly sentMs: number;
  /** Every line in the object is from this span of time. */
  readonly fromMs: number;
  readonly toMs: number;
}

const KEY = /^live\/([\w.-]+)\/(\d{13})-(\d+)-(\d+)-[0-9a-f]{24}\.log\.gz$/;

/** The key ends in a hash of the object, so a host that finds its key taken knows that the object is there. */
export function liveKey(hostName: string, { sentMs, fromMs, toMs }: Omit<LiveKey, "host">, body: Buffer): string {
  const span = [Math.floor(fromMs / 1000), Math.ceil(toMs / 1000)].map((seconds) => Math.max(seconds, 0)).join("-");
  return `${LIVE}${keySegment(hostName)}/${String(sentMs).padStart(13, "0")}-${span}-${sha256(body).slice(0, 24)}.log.gz`;
}

/** Undefined for a key that is not laid out as a live object's. */
export function parseLiveKey(key: string): LiveKey | undefined {
  const [, host, sent, from, to] = KEY.exec(key) ?? [];
  return host ? { host, sentMs: Number(sent), fromMs: Number(from) * 1000, toMs: Number(to) * 1000 } : undefined;
}
