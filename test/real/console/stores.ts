/** The archives that the browser tests look at. */

import { DAY_MS } from "../../../core/base/units.ts";
import { DirectoryStore } from "../../../core/storage/store/directory.ts";
import { fleetSamples } from "../../../scripts/demo/fleet-samples.ts";
import { report, reportKey } from "../../support/alerts.ts";
import { encodeFile } from "../../support/archives.ts";
import { addLog } from "../../support/console.ts";
import { s3Server } from "../../support/s3-server.ts";
import { sandbox } from "../../support/sandbox.ts";

const END_MS = Date.parse("2026-03-01T15:00:00Z");
export const MARKUP = "<img src=x onerror=alert(1)>";
export const SAMPLES = fleetSamples(END_MS);

export const daysAgo = (days) => new Date(Date.now() - days * DAY_MS).toISOString();

/** An incident on three hosts, and an older log with markup in every place, colour codes and a long line. */
export async function fillWithIncident(box) {
  const store = new DirectoryStore(box.path("archive"));
  for (const { text, ...names } of SAMPLES) await addLog(store, text, { ...names, lastWrite: END_MS + 1000 });
  const odd = [
    JSON.stringify({ time: "2026-03-01T09:10:00Z", msg: `marked ${MARKUP}`, [MARKUP]: '\'; touch pwned; $(id) "q"' }),
    JSON.stringify({ time: "2026-03-01T09:10:01Z", msg: `${"padding ".repeat(500)}needle` }),
    '{"time":"2026-03-01T09:10:02Z"} painted \x1b[31mcrimson\x1b[0m plain',
  ];
  await addLog(store, `${odd.join("\n")}\n`, { host: `h${MARKUP}`, stream: `s${MARKUP}`, lastWrite: END_MS });
}

/** Ten days of one stream, of which two are missing, and the reports of a healthy and a failing host. */
export async function fillWithFleet(box) {
  const store = new DirectoryStore(box.path("archive"));
  const [lost] = encodeFile("lost\n", { lastWrite: daysAgo(4), stream: "audit" });
  for (const days of [1, 2, 3, 6, 7, 8, 9, 10]) {
    const lastWrite = daysAgo(days);
    const previous = days === 3 ? { key: lost.key, headerSha256: "0".repeat(64) } : undefined;
    await addLog(store, `${lastWrite} INFO day ${days}\n`, {
      lastWrite,
      stream: "audit",
      chain: { id: "c", sequence: 11 - days, previous },
    });
  }
  const failing = {
    host: "web2",
    failures: [`cannot rotate ${MARKUP}`],
    failureCount: 1,
    spool: { files: 3, bytes: 5e6, ageMs: 6e5 },
  };
  for (const fields of [{ host: "web1" }, failing]) {
    const sent = report({ ...fields, atMs: Date.now() });
    await store.put(reportKey(sent), Buffer.from(JSON.stringify({ version: 1, ...sent })));
  }
}

/** A test bucket with one indexed archive for each of the last days. */
export async function bucketWith(days) {
  const server = await s3Server();
  const keys = Array.from({ length: days }, (_, day) => {
    const [{ key, bytes }] = encodeFile(`${daysAgo(day)} day ${day}\n`, { lastWrite: daysAgo(day) });
    server.bucket.put(key, bytes);
    return key;
  });
  const box = sandbox(server.env);
  await box.ok("maintain");
  return { server, keys, box };
}
