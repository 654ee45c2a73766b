import { ensureStoreId } from "../../../core/storage/store/directory-identity.ts";
import { readDestinations, writeDestinations } from "./destinations.ts";
import { parentInodeOf } from "./find-store.ts";
import type { OpenSpool } from "./open.ts";

/** Before the first upload to a directory, gives the directory an identity and records that in the spool. */
export async function rememberStore({ writer, destination }: OpenSpool): Promise<void> {
  const identity = {
    storeId: await ensureStoreId(destination.location),
    parentInode: parentInodeOf(destination.location),
  };
  const wasLocked = writer.isLocked;
  await writer.lock();
  try {
    const { all = [destination], home } = readDestinations(writer.spool) ?? {};
    await writeDestinations(writer.spool, {
      home,
      all: all.map((each) => (each.id === destination.id ? { ...each, ...identity } : each)),
    });
    Object.assign(destination, identity);
  } catch (error) {
    throw writer.spool.explainWriteError(error);
  } finally {
    if (!wasLocked) writer.unlock();
  }
}
