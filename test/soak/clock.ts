/** The wall clock of the soak's processes. They read it from a file, so it also steps while they run. */
import fs from "node:fs";
import { DAY_MS, HOUR_MS, MINUTE_MS } from "../../core/base/units.ts";
import { FAKE_CLOCK } from "../support/faketime.ts";

const TZ = "Europe/Berlin";
/** When that zone's clocks go back, and forward. */
const CHANGES_MS = [Date.parse("2026-10-25T01:00Z"), Date.parse("2027-03-28T01:00Z")];
const DISTANCES_MS = [20_000, 10 * MINUTE_MS, HOUR_MS, 3 * HOUR_MS, 3 * DAY_MS];

export class SteppingClock {
  counts = { forward: 0, back: 0, "across daylight saving": 0 };
  /** From the real time `fromMs` on, the clock was `offsetMs` ahead of the real time. */
  history = [];
  #file;
  #random;
  #changeMs;
  #offsetMs = 0;

  constructor(file, random) {
    this.#file = file;
    this.#random = random;
    this.#changeMs = random.pick(CHANGES_MS);
    this.#set(this.#changeMs - 10 * MINUTE_MS);
    this.env = { ...FAKE_CLOCK, TZ, FAKETIME_TIMESTAMP_FILE: file, FAKETIME_CACHE_DURATION: "1" };
  }

  /** Two steps in three cross the change. */
  step() {
    const fromMs = Date.now() + this.#offsetMs;
    const crosses = (this.counts.forward + this.counts.back) % 3 < 2;
    const side = Math.sign(fromMs - this.#changeMs) * (crosses ? -1 : 1);
    const toMs = this.#changeMs + side * this.#random.between(2000, this.#random.pick(DISTANCES_MS));
    this.counts[toMs > fromMs ? "forward" : "back"]++;
    this.counts["across daylight saving"] += Number(crosses);
    this.#set(toMs);
  }

  /** Moves past every time that it has shown, so that no dated name is taken. */
  leaveBehind() {
    this.#set(this.#changeMs + 4 * DAY_MS);
  }

  #set(nowMs) {
    this.#offsetMs = nowMs - Date.now();
    this.history.push({ fromMs: Date.now(), offsetMs: this.#offsetMs });
    const seconds = Math.round(this.#offsetMs / 1000);
    fs.writeFileSync(`${this.#file}.new`, `${seconds < 0 ? "" : "+"}${seconds}\n`);
    fs.renameSync(`${this.#file}.new`, this.#file);
  }
}
