/** A directory store's identity, by which a host tells the store from an empty mount point or from another disk. */

import { randomBytes } from "node:crypto";
import * as z from "zod/mini";
import { DirectoryStore } from "./directory.ts";
import { IDENTITY_FILE } from "./directory-layout.ts";
import { type DocumentKind, updateDocument } from "./documents.ts";

const IDENTITY: DocumentKind<{ id: string }> = {
  version: 1,
  schema: z.object({ id: z.string() }),
  repair: "Remove it, and run `cordwood ship --accept-archive`.",
};

/** Gives the directory an identity unless it has one, and creates the directory if it is absent. */
export async function ensureStoreId(path: string): Promise<string> {
  const fresh = { id: randomBytes(16).toString("hex") };
  const saved = await updateDocument(new DirectoryStore(path), IDENTITY, IDENTITY_FILE, (known) =>
    known ? undefined : fresh,
  );
  return (saved ?? fresh).id;
}
