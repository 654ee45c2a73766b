import { randomUUID } from "node:crypto";
import { on } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";

/** One of the template's functions: its bundled code, with its environment, under its role's name. */
export class Lambda {
  /** What it has logged. A line that is not JSON fails the invocation. */
  logs = [];
  #worker;

  constructor(resource, sharedEnv) {
    Object.assign(this, { resource, sharedEnv, name: resource.name.split("/")[0] });
  }

  async invoke(event, aheadMs, timeoutMs = this.resource.Timeout * 1000) {
    const { asset, Handler, Environment, MemorySize, id, arn } = this.resource;
    const [file, exportName] = Handler.split(".");
    this.#worker ??= new Worker(join(import.meta.dirname, "runtime.mjs"), {
      workerData: { file: join(asset, `${file}.mjs`), exportName },
      env: { ...process.env, ...this.sharedEnv, ...Environment.Variables, AWS_ACCESS_KEY_ID: this.name },
    });
    const context = {
      functionName: id,
      invokedFunctionArn: arn,
      memoryLimitInMB: MemorySize,
      awsRequestId: randomUUID(),
    };
    this.#worker.postMessage({ event, context, aheadMs, timeoutMs });
    for await (const [{ line, result, error }] of on(this.#worker, "message")) {
      if (error) throw new Error(`${this.name} failed: ${error}`);
      if (line === undefined) return result;
      this.logs.push(JSON.parse(line));
    }
  }

  async stop() {
    await this.#worker?.terminate();
  }
}
