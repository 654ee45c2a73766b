import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { join } from "node:path";
import type { CompressedBlock } from "../../core/archive/compress.ts";
import type { Provenance } from "../../core/archive/format.ts";
import { PartWriter, type WrittenPart } from "../../core/archive/part-writer.ts";
import type { Spool } from "./spool.ts";

interface StagedPart extends WrittenPart {
  /** The file's name in the staged folder. */
  readonly name: string;
}

/** Archives that are written but not sealed. A crash or a `discard` makes it as if they never were. */
export interface Staged {
  readonly provenance: Provenance;
  readonly parts: readonly StagedPart[];
}

export function discardStaged(spool: Spool, parts: ReadonlyArray<{ readonly name: string }>): void {
  for (const { name } of parts) fs.rmSync(join(spool.stagedFolder, name), { force: true });
}

/** Writes blocks to as many parts as they need. No blocks make no parts. */
export async function stageBlocks(
  spool: Spool,
  provenance: Provenance,
  blocks: AsyncIterable<CompressedBlock>,
): Promise<Staged> {
  const parts: StagedPart[] = [];
  let open: { name: string; fd: number; writer: PartWriter } | undefined;
  const finish = async (lastPart: boolean): Promise<void> => {
    if (!open) return;
    const { name, fd, writer } = open;
    parts.push({ ...(await writer.finish(lastPart)), name });
    open = undefined;
    fs.closeSync(fd);
  };
  const add = async (block: CompressedBlock): Promise<void> => {
    if (open && !open.writer.accepts(block)) await finish(false);
    if (!open) {
      const name = randomUUID();
      const fd = fs.openSync(join(spool.stagedFolder, name), "wx", 0o600);
      open = { name, fd, writer: new PartWriter(fd, provenance, parts.length + 1) };
    }
    await open.writer.add(block);
  };
  const blameSpool = (cause: unknown): never => {
    throw spool.failure(cause);
  };
  try {
    for await (const block of blocks) await add(block).catch(blameSpool);
    await finish(true).catch(blameSpool);
    return { provenance, parts };
  } catch (error) {
    if (open) fs.closeSync(open.fd);
    discardStaged(spool, open ? [...parts, open] : parts);
    throw error;
  }
}
