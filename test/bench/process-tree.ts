/** The processor time and the memory of a running process together with all that it starts. */
import fs from "node:fs";
import { unless } from "../../core/base/errors.ts";

const TICKS_PER_SECOND = 100;
const SAMPLE_MS = 25;

const procFile = (pid, name) =>
  unless(["ENOENT", "ESRCH"], () => fs.readFileSync(`/proc/${pid}/${name}`, "utf8")) ?? "";

const treeOf = (pid) => [pid, ...(procFile(pid, `task/${pid}/children`).match(/\d+/g) ?? []).flatMap(treeOf)];

/** User and system time, with that of the children that have ended. */
export function cpuSecondsOf(pid) {
  const ticks = treeOf(pid).flatMap((each) => procFile(each, "stat").replace(/.*\) /s, "").split(" ").slice(11, 15));
  return ticks.reduce((sum, count) => sum + Number(count), 0) / TICKS_PER_SECOND;
}

/** Each process's own pages, and the pages of the program's files once, because the processes share those. */
function memoryMbOf(pid) {
  // Between fork and exec, a child shows its parent's pages as its own.
  const isForkOfOther = (each, at, all) =>
    all
      .slice(0, at)
      .some(
        (other) =>
          procFile(other, "cmdline") === procFile(each, "cmdline") &&
          procFile(each, "status").includes(`PPid:\t${other}\n`),
      );
  const statuses = treeOf(pid)
    .filter((each, at, all) => !isForkOfOther(each, at, all))
    .map((each) => procFile(each, "status"));
  const sizes = (field) => statuses.map((status) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1] ?? 0));
  return ((sizes("RssAnon").reduce((sum, size) => sum + size) + Math.max(...sizes("RssFile"))) * 1024) / 1e6;
}

export class PeakMemory {
  #peakMb = 0;
  #timer;

  constructor(pid) {
    this.#timer = setInterval(() => {
      this.#peakMb = Math.max(this.#peakMb, memoryMbOf(pid));
    }, SAMPLE_MS).unref();
  }

  stop() {
    clearInterval(this.#timer);
    return this.#peakMb;
  }
}
