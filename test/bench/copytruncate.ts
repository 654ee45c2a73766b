import "../support/setup.ts";
import { rotateUnderLoad } from "../support/copytruncate.ts";
import { Host } from "../support/host.ts";
import { CORDWOOD, execute } from "../support/sandbox.ts";
import { printIfMain } from "./measure.ts";

const LOAD = { rotations: 20, linesPerSecond: 50_000 };

async function lossOf(program, ...words) {
  const box = new Host({ CORDWOOD_ARCHIVE: "" });
  const rotate = async () => {
    const { status, stderr } = await execute(program, [...words, ...box.args("-f")], { env: box.env });
    if (status !== 0) throw new Error(`${program} gave ${status}: ${stderr}`);
  };
  try {
    const { lines, problems } = await rotateUnderLoad(box, rotate, LOAD);
    return { lines, lost: problems.missing.length, repeated: problems.repeated.length, torn: problems.torn.length };
  } finally {
    box.remove();
  }
}

/** What each program loses with the same writer and config, on the file system of the temporary folder. */
async function measureCopytruncateLoss() {
  return {
    cordwood: await lossOf(process.execPath, CORDWOOD, "rotate"),
    logrotate: await lossOf("/usr/sbin/logrotate"),
  };
}

export async function benchCopytruncate() {
  const { cordwood, logrotate } = await measureCopytruncateLoss();
  const figure = ({ lost, lines }) => `${lost} of ${lines}`;
  return [
    {
      measure: `Lines lost in ${LOAD.rotations} rotations with copytruncate, at ${LOAD.linesPerSecond} lines/s`,
      result: `${figure(cordwood)}; logrotate ${figure(logrotate)}`,
      target: "0",
    },
  ];
}

await printIfMain(import.meta, benchCopytruncate);
