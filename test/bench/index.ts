import fs from "node:fs";
import { CORDWOOD } from "../support/sandbox.ts";
import {
  bytesIn,
  makeLog,
  medians,
  pathsIn,
  percent,
  printIfMain,
  reindexArguments,
  timed,
  withArchive,
} from "./measure.ts";

const MEGABYTES = 256;
const SIZE_TARGETS = { access: "10%", json: "20%" };

const onOneCore = (box, ...command) => timed(box, "taskset", ["-c", "0", ...command]);
const rebuild = (box) => onOneCore(box, process.execPath, CORDWOOD, ...reindexArguments(box));

/** As many different words as fit: five letters each, none twice. */
function uniqueWords(fd) {
  for (let word = 36 ** 4, written = 0; written < MEGABYTES * 1e6; ) {
    const lines = Array.from({ length: 10_000 }, () =>
      Array.from({ length: 16 }, () => (word++).toString(36)).join(" "),
    );
    written += fs.writeSync(fd, `${lines.join("\n")}\n`);
  }
}

function measureKind(kind, box) {
  const inflate = () => onOneCore(box, "gzip", "-t", ...pathsIn(box, "archives"));
  const [ours, gzip] = medians(3, () => rebuild(box), inflate);
  const ratio = (ours.seconds / gzip.seconds).toFixed(1);
  return [
    {
      measure: `Indexing ${MEGABYTES} MB of ${kind} on one core`,
      result: `${(MEGABYTES / ours.seconds).toFixed(0)} MB/s, ${ratio} times as long as gzip takes to inflate it; ${ours.peakMb.toFixed(0)} MB`,
      target: "100 MB/s",
    },
    {
      measure: `Index size, ${kind}`,
      result: percent(bytesIn(box, "index"), bytesIn(box, "archives")),
      target: SIZE_TARGETS[kind],
    },
  ];
}

/** Gives rows of `{ measure, result, target }`. */
export async function benchIndex() {
  const rows = [];
  for (const kind of ["access", "json"])
    rows.push(...(await withArchive(makeLog(kind, MEGABYTES), (box) => measureKind(kind, box))));
  const { peakMb, seconds } = await withArchive(uniqueWords, rebuild);
  const result = `${peakMb.toFixed(0)} MB, at ${(MEGABYTES / seconds).toFixed(0)} MB/s`;
  return [...rows, { measure: `Indexing ${MEGABYTES} MB in which every word is unique`, result, target: "512 MB" }];
}

await printIfMain(import.meta, benchIndex);
