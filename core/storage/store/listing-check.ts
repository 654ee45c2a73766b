/** Tries out, on a few scratch objects, every kind of listing that Cordwood relies on. */
import { randomUUID } from "node:crypto";
import pMap from "p-map";
import { type ListingReport, type Store, StoreError, UnavailableError } from "./store.ts";

type Lister = Pick<Store, "list" | "folders">;

/** The page size to check with: small enough that most listings of the sample take several pages. */
export const CHECK_PAGE_KEYS = 2;

/**
 * In key order. `-` and `.` sort before `/`, and digits after it, so a server that sorts by folder gives these names in
 * another order.
 */
const SAMPLE = ["a-b/1", "a.b/1", "a/1.gz", "a/1.gz.age", "a/2-x/1", "a/2/1", "a/2/2", "a/20", "a/3", "a0/1", "b"];
/** A prefix and the key to start after. They name folders, parts of names, objects, and nothing at all. */
const OBJECT_QUERIES = [
  ["", ""],
  ["", "a"],
  ["", "a-b/1"],
  ["", "a/1.gz"],
  ["a/", "a/2"],
  ["a/", "a/2/1"],
  ["a/2", ""],
  ["a", "a/2/9"],
  ["none/", ""],
] as const;
/** A prefix, the name to start from, and the right answer. */
const FOLDER_QUERIES = [
  ["", "", ["a-b", "a.b", "a", "a0"]],
  ["", "a", ["a-b", "a.b", "a", "a0"]],
  ["a/", "2", ["2-x", "2"]],
] as const;

async function namesIn(lister: Lister, root: string, prefix: string, startAfter = ""): Promise<string[]> {
  const names: string[] = [];
  for await (const { key } of lister.list(root + prefix, startAfter && root + startAfter))
    names.push(key.slice(root.length));
  return names;
}

async function faultOf(what: string, wanted: readonly string[], list: () => Promise<string[]>): Promise<string[]> {
  try {
    const found = await list();
    return found.join() === wanted.join() ? [] : [`${what} gave [${found.join(" ")}] and not [${wanted.join(" ")}]`];
  } catch (error) {
    if (!(error instanceof StoreError) || error instanceof UnavailableError) throw error;
    return [error.message];
  }
}

async function findFaults(lister: Lister, root: string): Promise<string[]> {
  const ofObjects = OBJECT_QUERIES.map(([prefix, after]) =>
    faultOf(
      `listing "${prefix}" after "${after}"`,
      SAMPLE.filter((key) => key.startsWith(prefix) && key > after),
      () => namesIn(lister, root, prefix, after),
    ),
  );
  const ofFolders = FOLDER_QUERIES.map(([prefix, from, wanted]) =>
    faultOf(`listing the folders of "${prefix}" from "${from}"`, wanted, async () => {
      const names: string[] = [];
      for await (const name of lister.folders(root + prefix, from)) names.push(name);
      return names;
    }),
  );
  return (await Promise.all([...ofObjects, ...ofFolders])).flat();
}

/** Writes the scratch objects under state/doctor/, reads them with `lister`, and deletes them. */
export async function checkListings(store: Store, lister: Lister = store): Promise<ListingReport> {
  const root = `state/doctor/${randomUUID()}/`;
  const written = new Set<string>();
  const write = async (name: string): Promise<void> => {
    await store.put(root + name, Buffer.from("doctor\n"));
    written.add(name);
  };
  const remove = async (name: string): Promise<void> => {
    await store.delete(root + name);
    written.delete(name);
  };
  // Credentials that may not list fail here, before anything is written.
  await namesIn(lister, root, "");
  try {
    for (const name of SAMPLE) await write(name);
    const faults = await findFaults(lister, root);
    await write("c/last");
    for (let number = 0; number <= CHECK_PAGE_KEYS + 2; number++) {
      await write(`c/${number}`);
      await remove(`c/${number}`);
    }
    const left = await namesIn(lister, root, "c/");
    if (left.some((name) => name !== "c/last")) faults.push("a listing gave objects that had been deleted");
    return { faults, stopsAtDeleted: !left.includes("c/last") };
  } finally {
    await pMap([...written], remove, { concurrency: 4 });
  }
}
