import "../support/setup.ts";
import { DAY_MS, HOUR_MS } from "../../core/base/units.ts";
import { ENTRY } from "../../core/storage/catalog/entry.ts";
import { entryKey, indexKey } from "../../core/storage/catalog/keys.ts";
import { encodeDocument } from "../../core/storage/store/documents.ts";
import { scanArchive } from "../../core/upkeep/indexing/scan-archive.ts";
import { encodeFile } from "../support/archives.ts";
import { S3Server } from "../support/s3-server.ts";
import { Sandbox } from "../support/sandbox.ts";
import { printIfMain } from "./measure.ts";

const [START_MS, STREAMS, HOSTS, LATENCY_MS] = [Date.parse("2025-01-01"), 11, 25, 20];
const QUERY = ["--stream", "stream3", "--since", "2025-01-10", "--until", "2025-01-11"];

/** Daily rotations at six, indexed by the real indexer and put straight into the server's memory. */
async function addDay(bucket, day) {
  const lastWrite = START_MS + day * DAY_MS + 6 * HOUR_MS;
  for (let log = 0; log < STREAMS * HOSTS; log++) {
    const lines = [23, 12, 0].map(
      (hours) => `${new Date(lastWrite - hours * HOUR_MS).toISOString()} id${day}x${log}x${hours}\n`,
    );
    const [{ key, bytes }] = encodeFile(lines.join(""), {
      stream: `stream${log % STREAMS}`,
      host: `host${Math.floor(log / STREAMS)}`,
      lastWrite,
    });
    const source = {
      async *read() {
        yield bytes;
      },
    };
    const { findings, index } = await scanArchive(source, { key, sizeBytes: bytes.length });
    bucket.put(key, bytes);
    bucket.put(indexKey(key), Buffer.from(index));
    bucket.put(entryKey(key), encodeDocument(ENTRY, { ...findings, indexedAt: findings.to, tier: "STANDARD" }));
  }
}

async function measure(server, box, args) {
  // The server sorts its keys on the first listing, which is no part of the command's time.
  server.bucket.keys();
  server.requests.length = 0;
  const started = performance.now();
  const { stdout } = await box.ok(...args, ...QUERY);
  const seconds = ((performance.now() - started) / 1000).toFixed(2);
  return `${server.requests.length} requests, ${seconds} s, ${stdout.split("\n").length - 1} lines`;
}

/** Gives rows of `{ measure, result, target }`. */
export async function benchCatalog() {
  const server = await new S3Server().start();
  server.intercept = () => ({ delayMs: LATENCY_MS });
  const box = new Sandbox({ ...server.env, CORDWOOD_SETTINGS: "" });
  const rows = [];
  try {
    let day = 0;
    for (const days of [20, 365]) {
      for (; day < days; day++) await addDay(server.bucket, day);
      for (const args of [
        ["ls", "--json"],
        ["search", "id9x3x0"],
      ]) {
        rows.push({
          measure: `${args[0]}, one stream and day among ${days * STREAMS * HOSTS} archives, ${LATENCY_MS} ms a request`,
          result: await measure(server, box, args),
          target: "the day, and two listings for each 1,000 later archives",
        });
      }
    }
    return rows;
  } finally {
    box.remove();
    await server.stop();
  }
}

await printIfMain(import.meta, benchCatalog);
