import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { host, numberedLines } from "../support/host.ts";
import { execute } from "../support/sandbox.ts";

const [FIRST, SECOND] = [numberedLines(1, 20_000), numberedLines(20_001, 40_000)];

describe.each([
  ["zstd", ".zst"],
  ["xz", ".xz"],
  ["bzip2", ".bz2"],
])("%s", (program, extension) => {
  const packed = (text) => execFileSync(program, ["-c"], { input: text });

  test("a file of several frames is imported whole, and a cut one is refused by name", async () => {
    const box = host();
    box.write(`logs/app.log.1${extension}`, Buffer.concat([packed(FIRST), packed(SECOND)]));
    const cut = box.write(`logs/cut.log.1${extension}`, packed(FIRST).subarray(0, -9));
    expect(await box.cordwood("import", "logs")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`${cut}: it is cut short`),
    });
    expect(box.sealed()).toEqual([FIRST + SECOND]);
  });

  test("as compresscmd, what it left half done is finished, and each line is archived once", async () => {
    const box = host().block(`rotate 2; create; compress; compresscmd ${program}`);
    box.write("logs/app.log.1", FIRST, "2026-01-01");
    box.write(`logs/app.log.1${extension}`, packed(FIRST).subarray(0, 2000));
    box.append(SECOND);
    for (const flags of [["-f"], []]) expect(await box.run(...flags)).toMatchObject({ status: 0, stderr: "" });
    expect(box.sealed()).toEqual([FIRST, SECOND]);
    expect((await execute(program, ["-dc", `${box.log}.2${extension}`, `${box.log}.1${extension}`])).stdout).toBe(
      FIRST + SECOND,
    );
  });
});
