import { randomUUID } from "node:crypto";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Recipient } from "../../base/age/keys.ts";
import { using, writeAll } from "../../base/fs/durable.ts";
import type { CompressedBlock } from "./compress.ts";
import { EncryptedPartWriter } from "./encrypted-writer.ts";
import type { ChainLink, Manifest, Provenance } from "./format.ts";
import { type ManifestExtras, PartWriter } from "./part-writer.ts";

/** Makes an archive of one part, for a job that has no spool. The caller keeps the content within a part's limits. */
export function archiveInMemory(
  provenance: Provenance & ManifestExtras & Pick<Manifest, "replaces">,
  blocks: AsyncIterable<CompressedBlock>,
  chain: ChainLink,
  recipients?: readonly Recipient[],
): Promise<{ key: string; header: Buffer; body: Buffer }> {
  const path = join(tmpdir(), `cordwood-${randomUUID()}`);
  return using(fs.openSync(path, "wx+", 0o600), async (fd) => {
    fs.unlinkSync(path);
    const writer = recipients
      ? new EncryptedPartWriter(fd, provenance, 1, recipients)
      : new PartWriter(fd, provenance, 1);
    for await (const block of blocks) await writer.add(block);
    const { key, header: headerFor } = await writer.finish(true);
    const header = headerFor(chain, Date.now());
    await writeAll(fd, header, 0);
    return { key, header, body: fs.readFileSync(fd) };
  });
}
