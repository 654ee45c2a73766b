/** What `install` changed and what was there before, so that it can be undone exactly. */
import * as z from "zod/mini";
import { DamagedError, NewerFormatError } from "../../../core/base/errors.ts";
import { fileOf, type Tree, type TreeEntry } from "./tree.ts";

export const RECEIPT = "/etc/cordwood/installed.json";
const VERSION = 1;

export interface FileChange {
  readonly path: string;
  readonly before: TreeEntry;
  readonly after: TreeEntry;
}

const entry = z.union([
  z.object({ kind: z.enum(["absent", "folder"]) }),
  z.object({ kind: z.literal("link"), target: z.string() }),
  z.object({
    kind: z.literal("file"),
    content: z.string(),
    mode: z.int(),
    was: z.optional(z.object({ uid: z.int(), gid: z.int(), mtimeMs: z.number() })),
  }),
]);
const items = z.array(z.object({ path: z.string().check(z.regex(/^\/(?!.*\.\.\/)/)), before: entry, after: entry }));

export function readInstallReceipt(tree: Tree): FileChange[] {
  const saved = tree.read(RECEIPT);
  if (saved.kind !== "file") return [];
  try {
    const receipt = JSON.parse(Buffer.from(saved.content, "latin1").toString());
    if (receipt.version > VERSION) throw new NewerFormatError(tree.realPath(RECEIPT), receipt.version);
    return z.parse(items, receipt.items);
  } catch (cause) {
    if (cause instanceof NewerFormatError) throw cause;
    throw new DamagedError(`${tree.realPath(RECEIPT)} is damaged`, {
      advice: "Remove it, and undo by hand the changes that docs/reference/hosts.md lists.",
      cause,
    });
  }
}

/** The receipt as a file. Only its owner may read it, because it may hold a copy of the settings. */
export function receiptOf(all: readonly FileChange[]): TreeEntry {
  // A file's owner and time are needed only for `before`, which uninstalling restores.
  const kept = all.map((item) => ({ ...item, after: { ...item.after, was: undefined } }));
  return fileOf(`${JSON.stringify({ version: VERSION, items: kept }, null, 1)}\n`, 0o600);
}
