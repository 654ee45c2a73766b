/** The documents that speak of many streams, each with the part of it that someone who has only some streams may see. */
import { LEDGER_KEY } from "../../../core/monitoring/alerts/keys.ts";
import { type Alert, contentRuleOf, LEDGER } from "../../../core/monitoring/alerts/ledger.ts";
import { streamSegmentOf } from "../../../core/reading/access/stream-folders.ts";
import { isWithin, mayShareStream } from "../../../core/reading/access/stream-globs.ts";
import { isHashedSegment, keySegment } from "../../../core/storage/archive/keys.ts";
import { PARSERS_RECORD } from "../../../core/storage/catalog/parsers.ts";
import { PARSERS_KEY } from "../../../core/storage/catalog/parsers-key.ts";
import { type DocumentKind, decodeDocument, encodeDocument } from "../../../core/storage/store/documents.ts";
import { HOLDS, HOLDS_KEY, type Hold } from "../../../core/upkeep/retention/holds.ts";
import {
  LAST_VERIFY,
  LAST_VERIFY_KEY,
  summaryOf,
  type VerifySummary,
} from "../../../core/upkeep/verify/last-verify.ts";

export interface StreamLimit {
  /** Globs of the streams that may be read. */
  readonly streams: readonly string[];
  /** The names of the alert rules on content that read no other stream. */
  readonly contentRules: readonly string[];
}

/** Undefined if nothing of the document may be seen. */
type Narrowing = (body: Buffer, where: string, limit: StreamLimit) => Buffer | undefined;

function narrowing<T>(kind: DocumentKind<T>, narrow: (document: T, limit: StreamLimit) => T | undefined): Narrowing {
  return (body, where, limit) => {
    const visible = narrow(decodeDocument(kind, body, where), limit);
    return visible && encodeDocument(kind, visible);
  };
}

/** An alert about a host as a whole may name any of its logs, so it is left out. */
function isVisibleAlert(alert: Alert, { streams, contentRules }: StreamLimit): boolean {
  const rule = contentRuleOf(alert);
  if (rule !== undefined && !contentRules.includes(rule)) return false;
  return alert.stream === undefined ? rule !== undefined : isWithin(alert.stream, streams);
}

/** A hold that also covers other streams keeps its effect, and loses its reason, which may be about those. */
function visibleHold(hold: Hold, { streams: allowed }: StreamLimit): Hold[] {
  const held = hold.streams?.length ? hold.streams : ["*"];
  if (held.every((glob) => isWithin(glob, allowed))) return [hold];
  const covered = allowed.filter((own) => held.some((glob) => isWithin(own, [glob])));
  const partly = held.filter((glob) => mayShareStream(glob, allowed) && !covered.some((own) => isWithin(own, [glob])));
  const streams = [...new Set([...covered, ...partly])];
  return streams.length > 0 ? [{ ...hold, streams, reason: "A hold that also covers other streams" }] : [];
}

/** The record's totals count every stream, so only its findings are kept. A hashed name must be allowed as it is. */
function visibleFindings({ atMs, findings: all }: VerifySummary, { streams }: StreamLimit): VerifySummary | undefined {
  const isOwn = (segment: string | undefined): boolean =>
    segment !== undefined &&
    (isHashedSegment(segment) ? streams.map(keySegment).includes(segment) : isWithin(segment, streams));
  const findings = all.filter(({ key }) => isOwn(streamSegmentOf(key)));
  return findings.length > 0 ? { atMs, archives: 0, read: 0, problems: findings.length, findings } : undefined;
}

export const SHARED_DOCUMENTS: ReadonlyMap<string, Narrowing> = new Map([
  [
    LEDGER_KEY,
    narrowing(LEDGER, ({ alerts }, limit) => ({
      alerts: alerts.filter((alert) => isVisibleAlert(alert, limit)),
      scopes: [],
    })),
  ],
  [LAST_VERIFY_KEY, narrowing(LAST_VERIFY, (stored, limit) => visibleFindings(summaryOf(stored), limit))],
  [HOLDS_KEY, narrowing(HOLDS, ({ holds }, limit) => ({ holds: holds.flatMap((hold) => visibleHold(hold, limit)) }))],
  [
    PARSERS_KEY,
    narrowing(PARSERS_RECORD, ({ parsers }, { streams }) => ({
      parsers: parsers.filter(({ parser }) => parser.stream.some((glob) => mayShareStream(glob, streams))),
    })),
  ],
]);
