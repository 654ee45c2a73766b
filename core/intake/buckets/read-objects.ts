/** Downloads objects in order, the small ones several at a time, and words what goes wrong with one. */
import { pMapIterable } from "p-map";
import { CordwoodError } from "../../base/errors.ts";
import { FrozenError, MissingError, type ObjectInfo, StoreError, UnavailableError } from "../../storage/store/store.ts";
import { decompressedText, parquetError } from "./decompress.ts";
import { readObject, type SourcePrefix } from "./listing.ts";

const SMALL_BYTES = 2 << 20;
const DOWNLOADS_AT_ONCE = 16;

/** Gives an object's text from its start, each time that it is called. */
export type OpenText = () => AsyncGenerator<Buffer>;

async function download(
  source: SourcePrefix,
  { key, sizeBytes }: ObjectInfo,
  encoding: string | undefined,
): Promise<OpenText> {
  if (key.endsWith(".parquet")) throw parquetError();
  if (sizeBytes > SMALL_BYTES) return () => decompressedText(readObject(source, key), encoding);
  const chunks: Buffer[] = [];
  for await (const chunk of readObject(source, key)) chunks.push(chunk);
  async function* downloaded(): AsyncGenerator<Buffer> {
    yield* chunks;
  }
  return () => decompressedText(downloaded(), encoding);
}

/** A download's failure is thrown by its `open`, so that it does not stop the other objects. */
export function withTexts<T extends { readonly object: ObjectInfo }>(
  source: SourcePrefix,
  items: readonly T[],
  encoding: string | undefined,
): AsyncIterable<readonly [T, OpenText]> {
  const failing = (error: unknown) => (): never => {
    throw error;
  };
  const read = async (item: T): Promise<readonly [T, OpenText]> => [
    item,
    await download(source, item.object, encoding).catch(failing),
  ];
  return pMapIterable(items, read, { concurrency: DOWNLOADS_AT_ONCE });
}

/** Why one object cannot be archived, without its name. Throws an error that the next object would meet too. */
export function causeOf(error: unknown, url: string): CordwoodError {
  if (!(error instanceof CordwoodError) || error instanceof UnavailableError) throw error;
  if (error instanceof FrozenError) {
    return new CordwoodError("it is frozen in Glacier", {
      advice: "Restore it with `aws s3api restore-object`, or leave it out of the source with `exclude`.",
    });
  }
  if (error instanceof MissingError) return new CordwoodError("it was deleted before it could be read");
  if (!(error instanceof StoreError)) return error;
  // AWS names the object in a refusal too.
  const words = error.message.replace(`cannot read ${url}: `, "").replaceAll(url.slice("s3://".length), "...");
  return new CordwoodError(words, {
    advice: "Reading needs s3:GetObject, and kms:Decrypt if a KMS key encrypts it. The stack gets that from `kms_key`.",
  });
}
