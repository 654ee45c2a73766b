/** A pipeline that plans reads, fetches blocks and inflates them, each stage running ahead of the next. The results keep their order and memory is bounded. */

import { pMapIterable } from "p-map";
import type { CordwoodError } from "../../base/errors.ts";
import type { ArchiveBlock } from "../../storage/archive/format.ts";
import { inflateBlock, recycle } from "../../storage/archive/inflate.ts";
import { entryErrorOf, resultOrError } from "../../storage/catalog/archive.ts";
import { AssumedSpans } from "../../storage/catalog/assumed-spans.ts";
import type { ArchivedFile } from "../../storage/catalog/order.ts";
import type { Filter } from "../../storage/catalog/select.ts";
import { type Stores, storeAt } from "../../storage/store/several.ts";
import { selectAcross } from "./across-stores.ts";
import { ARCHIVES_AT_ONCE, type ReadRequest } from "./candidates.ts";
import { type PlannedGroup, planFile, type ReadPlan } from "./plan.ts";

/** Blocks that follow each other are fetched in one request of up to this size. */
const REQUEST_BYTES = 768 * 1024;
const REQUESTS_AT_ONCE = 10;
const INFLATES_AT_ONCE = 4;

export interface BlockInGroup {
  readonly group: PlannedGroup;
  readonly block: ArchiveBlock;
}

/**
 * One item of the pipeline's output. For each archive, an item without a block comes first. Each planned block follows,
 * with its content or the error that prevented reading it. The last block of a request carries the whole response in
 * `response`, so that its memory can be freed.
 */
export type FetchedItem =
  | { readonly plan: ReadPlan; readonly block?: undefined }
  | ({
      readonly plan: ReadPlan;
      readonly content: Buffer | CordwoodError;
      readonly response?: Buffer | undefined;
    } & BlockInGroup);

interface RangeRequest {
  readonly plan: ReadPlan;
  readonly places: readonly BlockInGroup[];
  readonly isFirst: boolean;
}

const endOf = (block: ArchiveBlock): number => block.storedOffset + block.storedBytes;

function fitsInRequest(places: readonly BlockInGroup[], next: ArchiveBlock): boolean {
  const first = places[0]?.block;
  const last = places.at(-1)?.block;
  return !first || !last || (endOf(last) === next.storedOffset && endOf(next) - first.storedOffset <= REQUEST_BYTES);
}

/** Batches a plan's blocks into requests. A plan with no blocks gets an empty request, to keep its place in the output. */
function requestsOf(plan: ReadPlan): RangeRequest[] {
  let places: BlockInGroup[] = [];
  const requests = [{ plan, places, isFirst: true }];
  for (const place of plan.groups.flatMap((group) => group.blocks.map((block) => ({ group, block })))) {
    if (!fitsInRequest(places, place.block)) {
      places = [];
      requests.push({ plan, places, isFirst: false });
    }
    places.push(place);
  }
  return requests;
}

/** Fetches a request's blocks. The content of the returned items is still compressed. */
async function fetchRequest({ plan, places, isFirst }: RangeRequest): Promise<FetchedItem[]> {
  const items: FetchedItem[] = isFirst ? [{ plan }] : [];
  const first = places[0]?.block;
  const last = places.at(-1)?.block;
  if (!first || !last || !plan.readStored) return items;
  const [bytes, error] = await resultOrError(plan.readStored(first.storedOffset, endOf(last)));
  for (const place of places) {
    const start = place.block.storedOffset - first.storedOffset;
    const content = error ?? bytes.subarray(start, start + place.block.storedBytes);
    items.push({ plan, ...place, content, response: place.block === last ? bytes : undefined });
  }
  return items;
}

/** Frees a response at once on Node 22 and later. The garbage collector would first let tens of megabytes pile up. */
function freeBuffer({ buffer, length }: Buffer): void {
  if (length > Buffer.poolSize && length === buffer.byteLength)
    (buffer as { transfer?(bytes: number): unknown }).transfer?.(0);
}

async function inflate(item: FetchedItem): Promise<FetchedItem> {
  if (!item.block || !Buffer.isBuffer(item.content)) return item;
  const [content, error] = await resultOrError(inflateBlock(item.block, item.content));
  return { ...item, content: error ?? content };
}

function filesFor(stores: Stores, filter: Filter, request: ReadRequest): AsyncGenerator<ArchivedFile> {
  const { hashes: words, identities, onWarning, onAssumed, onRuledOut, ignoresWordsOf } = request;
  return selectAcross(stores, filter, {
    withExpired: true,
    words,
    identities,
    onWarning,
    onAssumed,
    onRuledOut,
    ignoresWordsOf,
  });
}

/** Selects the files that `fetchItems` would read, for a caller that gives them back as `files` in its own order. */
export async function listFiles(stores: Stores, filter: Filter, asked: ReadRequest): Promise<ArchivedFile[]> {
  const assumed = new AssumedSpans();
  const files: ArchivedFile[] = [];
  for await (const file of filesFor(stores, filter, { ...asked, onAssumed: assumed.add })) {
    files.push(file);
  }
  assumed.warnOfLines(asked.onWarning);
  return files;
}

/**
 * Reads what the plans for a filter's archives ask for. An item's content is valid only until the next is asked for.
 * Leaving the loop early stops the reading ahead.
 */
export async function* fetchItems(stores: Stores, filter: Filter, asked: ReadRequest): AsyncGenerator<FetchedItem> {
  let isWanted = true;
  async function* flat<T>(batches: AsyncIterable<readonly T[]>): AsyncGenerator<T> {
    for await (const batch of batches) {
      if (!isWanted) return;
      yield* batch;
    }
  }
  const assumed = new AssumedSpans();
  const request = { ...asked, onAssumed: assumed.add };
  const plan = async (file: ArchivedFile): Promise<RangeRequest[]> => {
    for (const error of file.map(entryErrorOf)) if (error) request.onWarning?.(error.message, error.advice);
    return (await planFile(storeAt(stores, file[0].location), file, request)).flatMap(requestsOf);
  };
  const files = request.files ?? filesFor(stores, filter, request);
  const requests = flat(pMapIterable(files, plan, { concurrency: ARCHIVES_AT_ONCE }));
  const deflated = flat(pMapIterable(requests, (range) => fetchRequest(range), { concurrency: REQUESTS_AT_ONCE }));
  try {
    for await (const item of pMapIterable(deflated, inflate, { concurrency: INFLATES_AT_ONCE })) {
      yield item;
      if (item.block && Buffer.isBuffer(item.content)) recycle(item.content);
      if (item.block && item.response) freeBuffer(item.response);
    }
  } finally {
    isWanted = false;
    assumed.warnOfLines(request.onWarning);
  }
}
