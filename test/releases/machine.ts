/** A machine that runs one build of the command, and that can be upgraded to today's. */
import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { Host } from "../support/host.ts";
import { CORDWOOD, start } from "../support/sandbox.ts";
import { commandOf } from "./builds.ts";

const DAY_MS = 86_400_000;
const sortedLines = (text) => text.split("\n").filter(Boolean).sort();

export class Machine extends Host {
  /** Every line that this machine's logs have had, as a reader must get it. */
  written = [];
  #lastRunMs = 0;

  /** Without a `commit`, it runs today's build. */
  constructor(env, commit) {
    super(env);
    this.command = commit ? commandOf(commit) : CORDWOOD;
    this.config("@/logs/*.log {\nrotate 9\nweekly\ncompress\ncreate\n}\n");
    onTestFinished(() => this.remove());
  }

  upgrade() {
    this.command = CORDWOOD;
  }

  start(args, options = {}) {
    return start(process.execPath, [this.command, ...args], { cwd: this.dir, env: { ...this.env, ...options.env } });
  }

  /** A run ships live lines only once the settings' second has passed since the last run. */
  async cordwood(...args) {
    if (args[0] === "run") await sleep(Math.max(this.#lastRunMs + 1000 - Date.now(), 0));
    const result = await super.cordwood(...args);
    if (args[0] === "run") this.#lastRunMs = Date.now();
    return result;
  }

  /** Runs a command that must succeed with no warning, and gives its output. */
  async quietly(...args) {
    const { status, stdout, stderr } = await this.cordwood(...args);
    expect({ status, stderr }, `cordwood ${args.join(" ")}`).toEqual({ status: 0, stderr: "" });
    return stdout;
  }

  runQuietly(...flags) {
    return this.quietly(...this.args("run", ...flags));
  }

  /** A new line, with an address that the settings must redact in the log `private`. */
  newLine(log, time = new Date()) {
    const id = `${this.env.CORDWOOD_HOST}x${this.written.length}`;
    const lineWith = (address) => `${time.toISOString()} request ${id} of ${log} by ${address}`;
    this.written.push(lineWith(log === "private" ? "[email]" : "ann@example.org"));
    return lineWith("ann@example.org");
  }

  /** Adds a line to each of these logs. */
  writeTo(...logs) {
    for (const log of logs) fs.appendFileSync(this.path(`logs/${log}.log`), `${this.newLine(log)}\n`);
  }

  /** Imports one file for each of twelve days, which is enough for a roll-up. */
  importDays(stream, firstDaysAgo) {
    const paths = Array.from({ length: 12 }, (_, at) => {
      const time = new Date(Date.now() - (firstDaysAgo - at) * DAY_MS);
      return this.write(`${stream}/${firstDaysAgo - at}.log`, `${this.newLine(stream, time)}\n`, time);
    });
    return this.ok("import", "--stream", stream, ...paths);
  }

  /** Each of the `readers` must print exactly these lines, and no warning. */
  async expectLines(lines, readers, ...flags) {
    const ARGS = { cat: [], search: ["request"], query: ["request"], tail: ["-n", "1000", "--json"] };
    for (const reader of readers) {
      const printed = sortedLines(await this.quietly(reader, ...ARGS[reader], ...flags));
      const texts = reader === "tail" ? printed.map((row) => JSON.parse(row).line) : printed;
      // A container's line is inside a record.
      const bare = texts.map((text) => (text.startsWith("{") ? JSON.parse(text).log : text));
      expect(bare.sort(), reader).toEqual(lines.toSorted());
    }
  }
}

export const EVERY_READER = ["cat", "search", "query", "tail"];
