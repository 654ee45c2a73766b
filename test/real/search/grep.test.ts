import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { sweep } from "../../../core/upkeep/indexing/sweep.ts";
import { putFile } from "../../support/archives.ts";
import { CORDWOOD, execute, SHARED } from "../../support/sandbox.ts";
import { sized } from "../../support/scale.ts";
import { anyLog, bytesOf, found, linesOf, scratchStore, termIn } from "../../support/search.ts";

const LOGS = join(SHARED, "logs");
const flags = fc.record({ ignoreCase: fc.boolean(), substring: fc.constantFrom(false, false, false, true) });

function grep(args, input) {
  const result = spawnSync("grep", ["-a", ...args], { input, env: { ...process.env, LC_ALL: "C" }, maxBuffer: 1e8 });
  if (result.error || result.status > 1) throw result.error ?? new Error(String(result.stderr));
  return result.stdout.toString("latin1");
}

/** Gives how many lines the two agreed on. */
async function compare(store, path, term, options) {
  const expected = linesOf(
    grep([`-F${options.substring ? "" : "w"}${options.ignoreCase ? "i" : ""}`, "-f", "-", path], bytesOf(term)),
  );
  const lines = (await found(store, [term], options)).map(({ text }) => text);
  expect(lines.join("\n") === expected.join("\n"), JSON.stringify([term, options])).toBe(true);
  return lines.length;
}

test("search gives grep's lines on generated logs", async () => {
  const { box, reset } = scratchStore();
  const cases = anyLog.chain((log) =>
    fc.tuple(fc.constant(log), fc.array(fc.tuple(termIn(log), flags), { minLength: 20, maxLength: 20 })),
  );
  const property = fc.asyncProperty(cases, async ([log, asked]) => {
    const store = reset();
    await putFile(store, bytesOf(log), { blockBytes: 500 });
    await sweep(store);
    const path = box.write("log", bytesOf(log));
    for (const [term, options] of asked) await compare(store, path, term, options);
  });
  await fc.assert(property, { seed: 1, numRuns: sized(15, 30) });
});

test.each(fs.readdirSync(LOGS).filter((name) => name.endsWith(".log")))(
  "search gives grep's lines on %s",
  async (name) => {
    const { box, store } = scratchStore();
    const path = join(LOGS, name);
    await box.ok("import", path);
    const numRuns = sized(20, 60);
    let matched = 0;
    for (const [term, options] of fc.sample(fc.tuple(termIn(fs.readFileSync(path, "latin1")), flags), {
      seed: 2,
      numRuns,
    })) {
      if ((await compare(store, path, term, options)) > 0) matched++;
    }
    expect(matched).toBeGreaterThan(numRuns / 4);
    for (const args of [
      ["-w", "-i", "-B2", "-A3", "failed"],
      ["-E", "[[:digit:]]{4,}\\>.*(user|INFO)"],
    ]) {
      const ours = await box.cordwood(
        "search",
        ...args.filter((arg) => arg !== "-w").map((arg) => (arg === "-E" ? "--regex" : arg)),
      );
      expect(ours.bytes.toString("latin1") === grep([...args, path]), args.join(" ")).toBe(true);
    }
  },
);

test("a terminal gets host and stream, the match in colour, and no control character from the log", async () => {
  const { box, store } = scratchStore();
  await putFile(store, "a \x1b[2J\x07 \u009b needle é\r\n");
  const command = `"${process.execPath}" "${CORDWOOD}" search needle`;
  const { stdout } = await execute("script", ["-qec", command, "/dev/null"], {
    env: { ...box.env, TERM: "xterm", NO_COLOR: "" },
  });
  expect(stdout).toBe("\x1b[32mweb1\x1b[0m \x1b[35mapp\x1b[0m: a \\x1b[2J\\x07 \\x9b \x1b[1;31mneedle\x1b[0m é\r\n");
});
