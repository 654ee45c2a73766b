/** What `import` and file sources share: both know a file only by its path and its content. */
import type { BigIntStats } from "node:fs";
import { DamagedError } from "../../core/base/errors.ts";
import { fileSource, take } from "../../core/base/fs/byte-source.ts";
import { formatByName } from "./compressed-formats.ts";
import { formatByContent, type OpenFile } from "./content.ts";
import { packingOfHead, TAR_BLOCK_BYTES } from "./packing.ts";

/** The content decides the format. Throws when the name says that the file is compressed, and nothing is packed in it. */
export async function describeLooseFile(fd: number, stats: BigIntStats, path: string): Promise<OpenFile> {
  const named = formatByName(path)?.extension ?? /\.(?:zip|tgz)$/i.exec(path)?.[0];
  const packing = packingOfHead(await take(fileSource(fd), TAR_BLOCK_BYTES));
  if (named && !packing) throw new DamagedError(`it is named ${named}, but does not start as such a file does`);
  return { fd, stats, format: packing === "compressed" ? formatByContent(fd) : undefined };
}
