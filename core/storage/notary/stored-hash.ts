import { createHash } from "node:crypto";
import type { Store } from "../store/store.ts";

/**
 * The SHA-256 of an object as it is stored, so an encrypted archive needs no key. `onChunk` is given the bytes as they
 * pass. Throws MissingError or FrozenError.
 */
export async function hashStored(store: Store, key: string, onChunk?: (chunk: Buffer) => unknown): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of store.read(key)) {
    hash.update(chunk);
    await onChunk?.(chunk);
  }
  return hash.digest("hex");
}
