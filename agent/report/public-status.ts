/** What every user may know of a host's health, so that a monitoring user can run `status --check`. */

import fs from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import type { AlertCondition } from "../../core/base/conditions.ts";
import { unlessMissing } from "../../core/base/errors.ts";
import { replaceFile } from "../../core/base/fs/durable.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { conditionSchema } from "../../core/monitoring/alerts/inbox.ts";
import type { Report } from "../../core/storage/reports/report.ts";
import { type DocumentKind, decodeDocument, encodeDocument } from "../../core/storage/store/documents.ts";
import { openSystemDataDir, SYSTEM_DATA_DIR } from "../system/data-dir.ts";

const MAX_BYTES = 10_000_000;

const schema = z.object({
  atMs: z.number(),
  isShutdown: z.boolean(),
  mountPoints: z.array(z.string()),
  spool: z.object({ files: z.number(), bytes: z.number(), ageMs: z.number() }),
  conditions: z.array(conditionSchema),
});

export type PublicStatus = z.output<typeof schema>;

const PUBLIC_STATUS: DocumentKind<PublicStatus> = { version: 1, schema, repair: "The next report replaces this file." };

const pathIn = (dataDir: string): string => join(dataDir, "status.json");

export async function savePublicStatus(
  dataDir: string,
  report: Report,
  found: readonly AlertCondition[],
): Promise<void> {
  const { atMs, isShutdown, spool, disks } = report;
  // A condition's detail may quote a script's output, which only the host's own user may see.
  const conditions = found.map((condition) => ({
    ...condition,
    detail: `${condition.subject || "this host"} (run as root for the details)`,
  }));
  const status = { atMs, isShutdown, spool, conditions, mountPoints: disks.map(({ path }) => path) };
  // The folder is made readable only when the first status is saved, so an administrator can make it private again.
  if (dataDir === SYSTEM_DATA_DIR && !fs.existsSync(pathIn(dataDir))) openSystemDataDir(["cordwood.prom"]);
  await replaceFile(pathIn(dataDir), encodeDocument(PUBLIC_STATUS, status), 0o644, (fd) => fs.fchmodSync(fd, 0o644));
}

export function readPublicStatus(dataDir: string): PublicStatus | undefined {
  const body = unlessMissing(() => readSmallFile(pathIn(dataDir), MAX_BYTES));
  return body && decodeDocument(PUBLIC_STATUS, body, pathIn(dataDir));
}
