import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";
import { CordwoodError } from "../../../base/errors.ts";
import type { ScanBatch, ScanPlan, ScanResult } from "./scan-plan.ts";
import type { WorkerReply } from "./worker.ts";

const YOUNG_HEAP_MB = 8;

/** In the bundled command, `import.meta.url` is the path of the bundle. In a Lambda function it is a URL. */
function workerFile(): string | URL {
  const here = import.meta.url;
  if (!here.startsWith("file:")) return join(dirname(here), "query-worker.cjs");
  return new URL(here.endsWith(".ts") ? "worker.ts" : "query-worker.cjs", here);
}

/** The main thread's end of one scanning thread. */
export class ScanThread {
  readonly #worker: Worker;
  /** A worker answers in the order in which it was asked. */
  readonly #waiting: { resolve(result: ScanResult): void; reject(error: unknown): void }[] = [];
  #failure: unknown;

  constructor(plan: ScanPlan) {
    this.#worker = new Worker(workerFile(), {
      workerData: plan,
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.#worker.on("error", (error) => this.stop(error));
    this.#worker.on("message", (reply: WorkerReply) => {
      if ("failure" in reply) this.stop(new CordwoodError(reply.failure, reply));
      else this.#waiting.shift()?.resolve(reply);
    });
  }

  get load(): number {
    return this.#waiting.length;
  }

  scan(batch: ScanBatch | undefined): Promise<ScanResult> {
    if (this.#failure) return Promise.reject(this.#failure);
    this.#worker.postMessage(batch);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  stop(reason: unknown): void {
    this.#failure ??= reason;
    for (const { reject } of this.#waiting.splice(0)) reject(this.#failure);
    void this.#worker.terminate();
  }
}
