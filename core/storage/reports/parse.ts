/** Parses reports. They are untrusted, because anyone with a host's credentials can write one. */

import * as z from "zod/mini";
import { DamagedError, NewerFormatError } from "../../base/errors.ts";
import { MAX_LABELS } from "../../base/labels.ts";
import { formatSize } from "../../base/units.ts";
import { keySegment } from "../archive/keys.ts";
import { REPORT_LIMITS, REPORT_VERSION, REPORTS, type Report } from "./report.ts";

const LAST_TIME_MS = Date.UTC(9999, 11, 31);

const amount = z.int().check(z.minimum(0));
const words = z.string().check(z.maxLength(REPORT_LIMITS.characters));

/** The length is checked first, so that a long list costs no error for each item. */
function shortList<T>(item: z.ZodMiniType<T>, most: number): z.ZodMiniType<T[]> {
  return z.pipe(
    z.custom<unknown[]>((input) => Array.isArray(input) && input.length <= most),
    z.array(item),
  );
}

const messages = shortList(words, REPORT_LIMITS.messages);

export const backlogSchema = z.object({ files: amount, bytes: amount, ageMs: amount });
export const diskSchema = z.object({
  path: words,
  freeBytes: amount,
  usedPercent: z.number().check(z.minimum(0), z.maximum(100)),
});

const logSchema = z.object({
  path: words,
  stream: words,
  hasNoLiveLines: z.optional(z.boolean()),
  sizeBytes: amount,
  leftBytes: amount,
  rotations: amount,
  bytesIn: amount,
  bytesOut: amount,
  durationMs: amount,
  failures: messages,
  writers: messages,
});

const reportSchema: z.ZodMiniType<Report> = z.object({
  host: words,
  labels: z.optional(z.record(words, words).check(z.refine((labels) => Object.keys(labels).length <= MAX_LABELS))),
  atMs: amount.check(z.maximum(LAST_TIME_MS)),
  isShutdown: z.boolean(),
  isEphemeral: z.optional(z.boolean()),
  liveMs: z.optional(amount),
  failures: messages,
  failureCount: amount,
  pastFailures: messages,
  logs: shortList(logSchema, REPORT_LIMITS.logs),
  spool: backlogSchema,
  disks: shortList(diskSchema, REPORT_LIMITS.disks),
  directTargets: shortList(z.string().check(z.maxLength(40)), 100),
  unprotected: z.optional(shortList(z.object({ log: words, stream: words, detail: words }), REPORT_LIMITS.messages)),
});

/** The host's segment in a report's key; undefined for a key that is not laid out as a report's. */
export function hostOfReportKey(key: string): string | undefined {
  // Some servers store what `doctor` sends to test them.
  if (/\/doctor(-conditions)?\.json$/.test(key)) return undefined;
  return key.startsWith(REPORTS) ? /^[^/]+\/([A-Za-z0-9][\w.-]{0,71})\/[^/]*\.json$/.exec(key)?.[1] : undefined;
}

function parseJson(body: Buffer, key: string): { version?: unknown } | null {
  if (body.length > REPORT_LIMITS.bytes) {
    throw new DamagedError(`${key} is larger than the limit of ${formatSize(REPORT_LIMITS.bytes)}`);
  }
  try {
    return JSON.parse(body.toString());
  } catch {
    // The parser's own message quotes the input.
    throw new DamagedError(`${key} is not JSON`);
  }
}

/** Throws DamagedError or NewerFormatError. The host is taken from the key if the report names a different host. */
export function parseReport(body: Buffer, key: string): Report {
  const segment = hostOfReportKey(key);
  if (!segment) throw new DamagedError(`${key} is not the key of a report`);
  const data = parseJson(body, key);
  const version = data?.version;
  if (typeof version === "number" && version > REPORT_VERSION) throw new NewerFormatError(key, version);
  const { data: report, error } = z.safeParse(reportSchema, data);
  if (version !== REPORT_VERSION || !report) {
    throw new DamagedError(`${key} has no valid ${error?.issues[0]?.path.join(".") || "version"}`);
  }
  return { ...report, host: keySegment(report.host) === segment ? report.host : segment };
}
