/** `import -`. The input is first saved to a nameless file, so that a slow pipe does not keep the spool locked. */
import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import { isatty } from "node:tty";
import { CordwoodError, failure, UsageError, unless } from "../../../core/base/errors.ts";
import { using, writeAll } from "../../../core/base/fs/durable.ts";
import type { LogOrigin, OriginChoices } from "../../../core/intake/policy/origin.ts";
import { Compressor } from "../../../core/storage/archive/compress.ts";
import { withContent } from "../../seal/content.ts";
import { hostLogsOf } from "../../seal/host-logs.ts";
import { describeLooseFile } from "../../seal/loose-file.ts";
import { withAlias } from "../../seal/origins.ts";
import { packingOf } from "../../seal/packing.ts";
import { protectionOf } from "../../seal/protector.ts";
import { Sealer, whileLocked } from "../../seal/sealer.ts";
import { shipEntries } from "../../ship/ship-entries.ts";
import type { Staged } from "../../spool/stage.ts";
import type { Context } from "../../system/context.ts";
import type { ImportResult } from "./import.ts";

const NAME = "stdin";

/** With `import - < FILE`, the rules for that file apply. */
function originOfInput(context: Context, chosen: OriginChoices): LogOrigin {
  const file = {
    paths: [NAME] as const,
    aliases: [],
    guessedPaths: [],
    nameDate: undefined,
    defaultStreamOf: () => NAME,
    hostLogs: () => hostLogsOf(context),
  };
  const path = fs.fstatSync(0).isFile() && unless(["ENOENT", "EACCES"], () => fs.realpathSync("/dev/stdin"));
  return path ? withAlias({ log: NAME, chosen, file }, path) : { log: NAME, chosen, file };
}

async function sealInput(context: Context, sealer: Sealer, origin: LogOrigin, fd: number): Promise<Staged> {
  let position = 0;
  for await (const chunk of process.stdin) {
    await writeAll(fd, chunk, position);
    position += chunk.length;
  }
  const file = await describeLooseFile(fd, fs.fstatSync(fd, { bigint: true }), NAME);
  if (await packingOf(file))
    throw new CordwoodError("it is a tar, a zip or compressed twice", {
      advice: "Save it to a file, and import that.",
    });
  const compressor = new Compressor(context.threads);
  return whileLocked(sealer, async () => {
    const staged = await withContent(file, (content) =>
      sealer.acceptContent({
        origin,
        writtenMs: Date.now(),
        read: () => content,
        compress: (lines) => compressor.blocks(lines),
      }),
    );
    await sealer.commit();
    return staged;
  });
}

export async function importStandardInput(context: Context, chosen: OriginChoices): Promise<ImportResult> {
  if (isatty(0))
    throw new UsageError("standard input is a terminal", { advice: "Pipe a log into `cordwood import -`." });
  const origin = originOfInput(context, chosen);
  const sealer = await Sealer.open(context, { purpose: "import", mayAskBucket: false });
  try {
    // A pipe cannot be read twice, so a policy that refuses it must do so before it is read.
    await protectionOf(context, sealer.protector.policyFor(origin));
    const path = join(sealer.opened.writer.spool.folder, `stdin-${randomUUID()}`);
    const { host, stream, parts } = await using(fs.openSync(path, "wx+", 0o600), (fd) => {
      fs.unlinkSync(path);
      return sealInput(context, sealer, origin, fd);
    });
    const keys = parts.map(({ key }) => key);
    const entries = keys.flatMap((key) => sealer.opened.queue.entry(key) ?? []);
    const shipment = entries.length > 0 ? await shipEntries(context, sealer.opened, entries) : undefined;
    const total = (field: "bytes" | "storedBytes"): number => parts.reduce((sum, part) => sum + part[field], 0);
    const outcome = keys.length > 0 ? "imported" : "empty";
    return {
      files: [{ path: "-", host, stream, outcome, keys, bytes: total("bytes"), storedBytes: total("storedBytes") }],
      shippedKeys: shipment?.shipped.map(({ key }) => key) ?? [],
      ok: !shipment?.failedKeys.length,
    };
  } catch (cause) {
    context.reporter.error(failure("cannot import standard input", cause));
    return { files: [], shippedKeys: [], ok: false };
  } finally {
    sealer.close();
  }
}
