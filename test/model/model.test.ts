import { expect, test } from "vitest";
import { ROOT } from "../support/sandbox.ts";
import { Program } from "./machine/program.ts";
import { play, sequenceOf } from "./sequence.ts";
import { PLAIN_SET_UP } from "./settings.ts";
import { shrink } from "./shrink.ts";

const program = new Program(ROOT);

async function expectNoProblem(sequence) {
  const { problems, events } = await play(program, sequence);
  expect(problems, problems[0] && (await shrink(program, sequence, problems[0].kind))).toEqual([]);
  return events;
}

const sequence = (setUp, steps) => ({
  setUp: { ...PLAIN_SET_UP, ...setUp, rules: { ...PLAIN_SET_UP.rules, ...setUp.rules } },
  steps: steps.split("; ").map((name, seed) => ({ name, seed })),
});

test.each(Array.from({ length: 6 }, (_, at) => at + 1))("a random sequence keeps every promise (seed %i)", (seed) =>
  expectNoProblem(sequenceOf(seed)),
);

test("a sequence with every feature gives each check something to check", async () => {
  const setUp = {
    isLive: true,
    hasNotary: true,
    keepsTail: true,
    rules: { app: { redact: true, encrypt: true }, job: {} },
  };
  const steps = [
    "write much; rotate; write much; rotate; write to the source; run; import a tar; import a tar; import old files into the log's stream; import a tar; maintain",
    "empty the settings; write and run; mend the settings; write and run; be killed; run; place a hold; place a hold and let archives expire",
  ];
  expect(await expectNoProblem(sequence(setUp, steps.join("; ")))).toEqual(
    expect.arrayContaining([
      ...["a line was encrypted", "a line was redacted", "a log had to wait", "a command was killed"],
      ...["a roll-up was made", "the notary got a token", "a hold kept an archive", "an archive expired"],
    ]),
  );
});

test("a sequence with containers, a bucket, labels and columns gives each of their checks something to check", async () => {
  const setUp = {
    isLive: true,
    hasPods: true,
    hasBucket: true,
    teams: { top: "red", app: "green" },
    parser: "by log",
    rules: { pod: { redact: true }, edge: { redact: true, encrypt: true } },
  };
  const steps = [
    "write in a pod and run; let the kubelet rotate; let the kubelet rotate; let the kubelet rotate; write in a pod and be killed; run; delete a pod",
    "deliver objects and kill the maintainer; make columns; change the parser; delete columns; let part of a column file expire; maintain after nine days",
  ];
  expect(await expectNoProblem(sequence(setUp, steps.join("; ")))).toEqual(
    expect.arrayContaining([
      ...["a container's line was shipped", "a gap was reported", "a pod was deleted", "a bucket's line was archived"],
      ...["a label selected some of the lines", "columns gave a count", "columns were deleted", "an archive expired"],
    ]),
  );
});

test.each([
  [{ isLive: true, keepsTail: true }, "write much; run; import the log's folder; rotate"],
  [{ isLive: true, keepsTail: true }, "write much; run; restore logs and data from tar; rotate"],
  [{ isLive: true }, "write and run; let a week pass; be taken for dead; rotate"],
  [{ keepsTail: true }, "write much; import the log's folder; restore logs and data from tar; write; rotate"],
  [{ isLive: true }, "write and run; write; import the log's folder; rename the host; run; rotate"],
  [
    { isLive: true, compression: "compress" },
    "write and run; remove the settings; move the log folder; rotate; rename the host",
  ],
  [
    { mode: "copy", rules: { app: { encrypt: true }, job: {} } },
    "write; rotate without shipping; damage the spool; rotate; run",
  ],
  [{ rules: { app: { keepsOnHost: true }, job: {} } }, "import old files into the log's stream"],
  [
    { rules: { app: { encrypt: true }, job: {} } },
    "write and run; empty the settings; rotate; restore the logs from tar; move the log folder",
  ],
  [
    { rules: { app: { redact: true }, job: {} } },
    "write; rotate; drop protection; lose an archive and import its file",
  ],
  [
    { isLive: true, keepsTail: true, rules: { app: { encrypt: true }, job: {} } },
    "write much; run; rotate; let a week pass; write and run; be taken for dead",
  ],
  [{ isLive: true }, "write and run; let a week pass; import the log's folder"],
  [
    { hasOldDir: true, hasDefaultStream: true },
    "write; rotate into a trial archive; import the log's folder; import the log's folder and a copy of it",
  ],
  [
    { isLive: true, rules: { app: { encrypt: true }, job: {} } },
    "write and run; drop protection; restore the logs from tar; move the log folder; write and run",
  ],
  [{}, "mirror a growing log as rsync does; move the log folder; mirror a growing log as rsync does"],
  [
    { mode: "copy", rules: { app: { encrypt: true }, job: {} } },
    "write; rotate; lose the data directory, or restore an older one; rotate",
  ],
  [{ isLive: true }, "write; import the log's folder; lose the data directory, or restore an older one"],
  [
    {},
    "write to the source; rotate into a trial archive; lose the data directory, or restore an older one; import into a trial archive",
  ],
  [{ parser: "by number" }, "write and run; import the log's folder; begin an outage; import the log's folder"],
  [{}, "mirror a growing log as rsync does; move the log folder; rename the host; mirror a growing log as rsync does"],
  [
    { rules: { app: { encrypt: true }, job: {} } },
    "write; rotate; take a snapshot; lose an archive and import its file; roll back; lose an archive and import its file",
  ],
  [
    { keepsTail: true },
    "write and run; truncate and regrow; import the log's folder; rotate; run in the middle of a line; import old files into the log's stream; rotate",
  ],
  [{ isLive: true }, "write and run; restore logs and data from tar; rename the host; move the log folder"],
])("a fault that the model once found stays mended: %j, %s", (setUp, steps) => expectNoProblem(sequence(setUp, steps)));

test("tail shows a salvaged line once when its host is killed between archiving and indexing it", async () => {
  const steps = [
    { name: "write and run", seed: 165809 },
    { name: "let a week pass", seed: 0 },
    { name: "be taken for dead", seed: 0 },
    { name: "be killed", seed: 256079 },
  ];
  expect(await expectNoProblem({ setUp: sequenceOf(702).setUp, steps })).toContain(
    "a salvaged line was also in an archive that had no catalog entry",
  );
});
