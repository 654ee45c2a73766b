/**
 * Reads a bucket with credentials that `cordwood policy reader --stream GLOB` has limited. Such credentials may not
 * list all streams, nor read what holds several streams. With any other credentials, no request is denied and nothing
 * here has an effect.
 */
import { keySegment, LIVE } from "../../storage/archive/keys.ts";
import { PARSERS_KEY } from "../../storage/catalog/parsers-key.ts";
import { NOTARY } from "../../storage/notary/keys.ts";
import { ROLLUPS } from "../../storage/rollups/keys.ts";
import { interceptCalls } from "../../storage/store/intercept.ts";
import { DeniedError, type ObjectInfo, type Store } from "../../storage/store/store.ts";
import { STREAM_FOLDERS, streamSegmentOf } from "./stream-folders.ts";
import { prefixOf } from "./stream-globs.ts";

type Warn = (message: string, advice: string) => void;

async function* unlessDenied<T>(
  items: AsyncIterable<T>,
  instead: (error: DeniedError) => AsyncIterable<T> | Promise<readonly T[]>,
): AsyncGenerator<T> {
  let hasStarted = false;
  try {
    for await (const item of items) {
      hasStarted = true;
      yield item;
    }
  } catch (error) {
    if (hasStarted || !(error instanceof DeniedError)) throw error;
    yield* await instead(error);
  }
}

/** The segments of the streams in one of STREAM_FOLDERS, found without a listing of the whole folder. */
async function segmentsIn(store: Store, folder: string, globs: readonly string[]): Promise<string[]> {
  const segments = new Set<string>();
  for (const glob of globs) {
    const start = /^[\w.-]*(?=[*?[])/.exec(glob)?.[0];
    if (start === undefined) segments.add(keySegment(glob));
    else for await (const rest of store.folders(folder + start)) segments.add(start + rest);
  }
  return [...segments].sort();
}

/** The policy lets its holder list the store's top folders, which shows whether a denied folder holds anything. */
async function hasTopFolder(store: Store, folder: string): Promise<boolean> {
  for await (const name of store.folders("")) if (`${name}/` === folder) return true;
  return false;
}

/** `globs` are the command's --stream. */
export function withinPolicy(store: Store, globs: readonly string[], warn: Warn): Store {
  let liveWarning: Promise<void> | undefined;
  const warnOfLiveLines = async (): Promise<void> => {
    if (!(await hasTopFolder(store, LIVE))) return;
    warn(
      "live lines are left out, because these keys may not read live/",
      "They are found once their log is rotated, and at once in a team's console.",
    );
  };
  const segmentsInstead = async (folder: string, { message }: DeniedError): Promise<string[]> => {
    if (globs.length > 0 && !globs.some((glob) => prefixOf(glob) === "")) return segmentsIn(store, folder, globs);
    throw new DeniedError(message, {
      advice: "Check the policy of these credentials. If it allows only some streams, name them with --stream.",
    });
  };
  async function* listInstead(error: DeniedError, prefix: string, startAfter?: string): AsyncGenerator<ObjectInfo> {
    if (prefix.startsWith(LIVE)) {
      liveWarning ??= warnOfLiveLines();
      return await liveWarning;
    }
    // A reader can do without the roll-ups, which only save requests.
    if (prefix.startsWith(ROLLUPS)) return;
    if (STREAM_FOLDERS.includes(prefix))
      for (const segment of await segmentsInstead(prefix, error)) yield* store.list(`${prefix}${segment}/`, startAfter);
    else if (prefix !== NOTARY || (await hasTopFolder(store, NOTARY))) throw error;
  }
  const foldersInstead = async (error: DeniedError, prefix: string, from = ""): Promise<string[]> => {
    if (!STREAM_FOLDERS.includes(prefix)) throw error;
    return (await segmentsInstead(prefix, error)).filter((segment) => segment >= from);
  };
  /** S3 denies a request for a missing key, unless the caller may list the whole bucket. */
  const unlessMissing = async (key: string, error: unknown): Promise<undefined> => {
    if (!(error instanceof DeniedError) || (key !== PARSERS_KEY && streamSegmentOf(key) === undefined)) throw error;
    const listed = unlessDenied(store.list(key), () => Promise.reject(error));
    for await (const object of listed) if (object.key === key) throw error;
    return undefined;
  };
  return interceptCalls(store, (method, call, args) => {
    const [key, after] = args as [string, string | undefined];
    if (method === "list")
      return unlessDenied(call() as AsyncIterable<ObjectInfo>, (error) => listInstead(error, key, after));
    if (method === "folders")
      return unlessDenied(call() as AsyncIterable<string>, (error) => foldersInstead(error, key, after));
    if (method !== "get" && method !== "head") return call();
    return (call() as Promise<unknown>).catch((error: unknown) => unlessMissing(key, error));
  });
}
