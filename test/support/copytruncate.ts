/** Rotates a busy log in place, again and again, and accounts for every line. */
import { setTimeout as sleep } from "node:timers/promises";
import { auditFiles, startWriter } from "./host.ts";

const PAUSE_MS = 100;

/** `rotate` makes one forced rotation of `box.log`. Gives the lines written, and what is wrong with those in `logs/`. */
export async function rotateUnderLoad(box, rotate, { rotations, linesPerSecond }) {
  box.block(`rotate ${rotations}; copytruncate`);
  const writer = await startWriter(box.log, linesPerSecond);
  try {
    for (let rotation = 0; rotation < rotations; rotation++) {
      await sleep(PAUSE_MS);
      await rotate();
    }
  } finally {
    await writer.stop();
  }
  const lines = await writer.stop();
  const files = Object.values(box.logs());
  return { lines, rotated: files.length - 1, problems: auditFiles(files, lines) };
}
