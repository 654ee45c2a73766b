/** Runs commands and kills some with SIGKILL, at moments spread over the time that whole ones take. */
import { once } from "node:events";

export class Killer {
  counts = { runs: 0, kills: 0 };
  #random;
  #usualMs = 200;

  constructor(random) {
    this.#random = random;
  }

  /** With --verbose the time runs from the first output, so that no kill is spent on Node's start. */
  async run(box, args, killChance) {
    const [isDoomed, share] = [this.#random.chance(killChance), this.#random.next()];
    const { child, done } = box.start(args);
    if (args.includes("--verbose")) await Promise.race([once(child.stderr, "data"), done]);
    const startMs = performance.now();
    // Most of the changes to files come early in a run, so more of the kills do.
    const timer = isDoomed ? setTimeout(() => child.kill("SIGKILL"), share ** 2 * this.#usualMs) : undefined;
    const result = await done;
    clearTimeout(timer);
    const isKilled = result.signal === "SIGKILL";
    this.counts.runs++;
    this.counts.kills += Number(isKilled);
    if (!isKilled) this.#usualMs += (performance.now() - startMs - this.#usualMs) / 3;
    if (!isKilled && (result.signal || /^\s+at /m.test(result.stderr)))
      throw new Error(`cordwood ${args.join(" ")} crashed (${result.signal ?? result.status}):\n${result.stderr}`);
    return { ...result, isKilled };
  }
}
