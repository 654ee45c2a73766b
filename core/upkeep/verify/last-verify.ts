/** The record of the last `verify`, which the console shows. docs/internals/format-reports.md describes it. */
import * as z from "zod/mini";
import { DamagedError } from "../../base/errors.ts";
import { plural } from "../../base/units.ts";
import { type DocumentKind, encodeDocument, readDocument, updateDocument } from "../../storage/store/documents.ts";
import type { Store } from "../../storage/store/store.ts";

export const LAST_VERIFY_KEY = "state/last-verify.json";
const MAX_FINDINGS = 1000;
/** The key of the finding that stands for the problems which a record counts and does not list. */
const UNLISTED_KEY = "*";

/** Something that a verify may have or lack, such as an identity. Without it, that verify cannot see some problems. */
export type Means = "identity" | "authority" | "receipt" | "full-read";

const findingSchema = z.object({
  message: z.string(),
  advice: z.string(),
  key: z.optional(z.string()),
  foundAtMs: z.optional(z.number()),
  needs: z.optional(z.array(z.string())),
});

const summarySchema = z.object({
  atMs: z.number(),
  archives: z.number(),
  read: z.number(),
  problems: z.number(),
  findings: z.array(findingSchema),
});

export interface OpenFinding {
  readonly message: string;
  readonly advice: string;
  readonly key: string;
  /** When a verify last found the problem. */
  readonly foundAtMs: number;
  /** The means that a verify must have to close the finding. */
  readonly needs: string[];
}

type StoredSummary = z.output<typeof summarySchema>;

export interface VerifySummary extends StoredSummary {
  readonly findings: OpenFinding[];
}

export const LAST_VERIFY: DocumentKind<StoredSummary> = {
  version: 1,
  schema: summarySchema,
  repair: 'Run "cordwood verify --read --record", which replaces that file.',
};

function unlistedFinding(count: number, foundAtMs: number): OpenFinding {
  return {
    message: `a verify found ${plural(count, "more problem")} than its record lists`,
    advice: 'Run "cordwood verify --read --record", which prints them all.',
    key: UNLISTED_KEY,
    foundAtMs,
    needs: ["full-read" satisfies Means],
  };
}

/** Earlier releases stored only a finding's advice and its message, which is `KIND: KEY: DETAIL`. */
export function summaryOf(stored: StoredSummary): VerifySummary {
  const findings = stored.findings.map(({ message, advice, key, foundAtMs = stored.atMs, needs = [] }) => ({
    message,
    advice,
    key: key ?? message.split(": ")[1] ?? "",
    foundAtMs,
    needs,
  }));
  const unlisted = stored.problems - findings.length;
  if (unlisted > 0 && !findings.some(({ key }) => key === UNLISTED_KEY)) {
    findings.push(unlistedFinding(unlisted, stored.atMs));
  }
  return { ...stored, findings };
}

export async function readLastVerify(store: Store): Promise<VerifySummary | undefined> {
  const stored = await readDocument(store, LAST_VERIFY, LAST_VERIFY_KEY);
  return stored && summaryOf(stored);
}

/** Saves what `change` makes of the findings on record, and returns that. A damaged record is replaced. */
export async function updateLastVerify(
  store: Store,
  change: (recorded: readonly OpenFinding[]) => VerifySummary,
): Promise<VerifySummary> {
  let summary = change([]);
  const toStore = (): StoredSummary => ({ ...summary, findings: summary.findings.slice(0, MAX_FINDINGS) });
  try {
    await updateDocument(store, LAST_VERIFY, LAST_VERIFY_KEY, (stored) => {
      summary = change(stored ? summaryOf(stored).findings : []);
      return toStore();
    });
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    await store.put(LAST_VERIFY_KEY, encodeDocument(LAST_VERIFY, toStore()));
  }
  return summary;
}
