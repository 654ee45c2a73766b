/** Describes a rotated file to the sealer. */

import { resolve } from "node:path";
import type { Compressor } from "../../../../core/storage/archive/compress.ts";
import type { OpenFile } from "../../../seal/content.ts";
import type { Neighbours } from "../../../seal/find-sealed-start.ts";
import type { SealRequest } from "../../../seal/prepare-file.ts";
import type { FilePast } from "../../../seal/sealed-start.ts";
import { fingerprint } from "../../../system/files/fingerprint.ts";
import type { Log } from "../log.ts";

export interface RotatedFileToSeal {
  readonly log: Log;
  readonly name: string;
  /** This run has just rotated the log to this file. */
  readonly isNew: boolean;
  readonly neighbours: Neighbours;
}

function pastOf({ log, isNew }: RotatedFileToSeal): FilePast {
  if (!log.isCopied) return { kind: isNew ? "renamed" : "unknown" };
  const live = log.folder.stat(log.name);
  return { kind: "copied", isByThisRun: isNew, logKeepsContent: log.isCumulative, log: live && fingerprint(live) };
}

export function sealRequestFor(rotated: RotatedFileToSeal, file: OpenFile, compressor: Compressor): SealRequest {
  const { log, name, neighbours } = rotated;
  return {
    file,
    origin: log.origin,
    neighbours,
    input: "rotation",
    path: resolve(log.oldFolder.pathOf(name)),
    past: pastOf(rotated),
    compress: (content) => compressor.blocks(content),
  };
}
