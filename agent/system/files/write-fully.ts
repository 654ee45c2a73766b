import fs from "node:fs";
import { errorCode } from "../../../core/base/errors.ts";

const pause = new Int32Array(new SharedArrayBuffer(4));

/** Writes all of `data` before it returns, and waits when the descriptor is a full pipe that does not block. */
export function writeFully(fd: number, data: string | Uint8Array): void {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length; ) {
    try {
      done += fs.writeSync(fd, bytes, done);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}
