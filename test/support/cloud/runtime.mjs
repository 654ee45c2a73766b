// Stands in for Lambda's runtime: it loads one bundled handler in a thread of its own, and calls it on request.
import { parentPort, workerData } from "node:worker_threads";

let aheadMs = 0;
const RealDate = Date;
globalThis.Date = class extends RealDate {
  constructor(...args) {
    super(...(args.length > 0 ? args : [Date.now()]));
  }
  static now() {
    return RealDate.now() + aheadMs;
  }
  static [Symbol.hasInstance](value) {
    return value instanceof RealDate;
  }
};
// Through the port, so that an invocation's log has arrived when its result does.
for (const stream of [process.stdout, process.stderr]) {
  stream.write = (line) => parentPort.postMessage({ line: String(line) });
}

const handler = (await import(workerData.file))[workerData.exportName];
parentPort.on("message", async (call) => {
  aheadMs = call.aheadMs;
  const endMs = Date.now() + call.timeoutMs;
  const context = { ...call.context, getRemainingTimeInMillis: () => endMs - Date.now() };
  try {
    parentPort.postMessage({ result: await handler(call.event, context) });
  } catch (error) {
    parentPort.postMessage({ error: error.stack });
  }
});
