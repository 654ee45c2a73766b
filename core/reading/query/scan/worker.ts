/** The entry point of a scanning thread. The build makes it a bundle of its own, query-worker.cjs. */
import { parentPort, workerData } from "node:worker_threads";
import { CordwoodError } from "../../../base/errors.ts";
import { unpacked } from "./batches.ts";
import type { ScanBatch, ScanResult } from "./scan-plan.ts";
import { QueryScanner } from "./scanner.ts";

/** An error loses its class between threads, so an expected error is sent as data. */
export type WorkerReply = ScanResult | { readonly failure: string; readonly advice: string | undefined };

const scanner = new QueryScanner(workerData);

/** A request without a batch asks for what the aggregator still holds. */
function replyTo(batch: ScanBatch | undefined): WorkerReply {
  try {
    return batch ? scanner.scan(unpacked(batch)) : scanner.drain();
  } catch (error) {
    if (error instanceof CordwoodError) return { failure: error.message, advice: error.advice };
    throw error;
  }
}

parentPort?.on("message", (batch: ScanBatch | undefined) => parentPort?.postMessage(replyTo(batch)));
