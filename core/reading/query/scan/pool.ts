/** Spreads batches of lines over the cores. A small query stays on the main thread, as a thread takes 40 ms to start. */
import { availableParallelism } from "node:os";
import { pMapIterable } from "p-map";
import { leavesOf } from "../language/syntax.ts";
import { usesSecondReading } from "../match/index-words.ts";
import { BatchPacker } from "./batches.ts";
import type { FilledChunk, ScanBatch, ScanPlan, ScanResult } from "./scan-plan.ts";
import { QueryScanner } from "./scanner.ts";
import type { ScanThread } from "./thread.ts";

const MAX_THREADS = 16;
const MAIN_THREAD_BYTES = 4 << 20;
/** When the index can rule out blocks, the few that remain are often scanned before a thread could start. */
const INDEXED_MAIN_THREAD_BYTES = 16 << 20;

/** What decides whether threads are worth starting, beside the plan. */
interface PoolOptions {
  /** The threads end only when this aborts, so the caller must abort it when the query is over. */
  readonly signal: AbortSignal;
  readonly isCancellable: boolean;
  readonly usesIndex: boolean;
}

/** How many bytes the main thread scans itself, before it hands the rest to other threads. */
function mainThreadBytes(plan: ScanPlan, { isCancellable, usesIndex }: PoolOptions): number {
  // Lines of context come from the neighbouring chunks, so one scanner must see all chunks in order.
  if (plan.context) return Infinity;
  // A pattern that takes very long must not block the thread that can cancel it.
  if (plan.hasPattern && isCancellable) return 0;
  // The terms of `search` are found, and lines are copied, faster than they could be sent to a thread and back.
  const hasPipes = plan.lineSteps.length > 0 || plan.sortKeys.length > 0 || plan.aggregate !== undefined;
  if (leavesOf(plan.filter).length > 0 ? !usesSecondReading(plan.filter) : !hasPipes) return Infinity;
  return usesIndex ? INDEXED_MAIN_THREAD_BYTES : MAIN_THREAD_BYTES;
}

export class ScanPool {
  readonly #maxThreads = Math.min(availableParallelism(), MAX_THREADS);
  readonly #plan: ScanPlan;
  readonly #signal: AbortSignal;
  readonly #local: QueryScanner;
  readonly #threads: ScanThread[] = [];
  readonly #packer = new BatchPacker();
  #localBytesLeft: number;

  constructor(plan: ScanPlan, options: PoolOptions) {
    this.#plan = plan;
    this.#signal = options.signal;
    this.#local = new QueryScanner(plan);
    this.#localBytesLeft = mainThreadBytes(plan, options);
    this.#signal.addEventListener("abort", () => {
      for (const thread of this.#threads) thread.stop(this.#signal.reason);
    });
  }

  /** The results come in the order of the chunks. The last results hold what remained in each thread's aggregator. */
  async *scan(chunks: AsyncGenerator<FilledChunk>): AsyncGenerator<ScanResult> {
    for await (const filled of chunks) {
      this.#signal.throwIfAborted();
      this.#localBytesLeft -= filled.bytes.length;
      if (this.#localBytesLeft > 0) yield this.#withOwnStrings(this.#local.scan([filled]), filled.bytes.length);
      else yield* this.#scanOnThreads(filled, chunks);
    }
    if (!this.#plan.aggregate) return;
    yield this.#withOwnStrings(this.#local.drain());
    yield* await Promise.all(this.#threads.map((thread) => thread.scan(undefined)));
  }

  /** A slice of a string keeps the whole string in memory, and a copy does not. */
  #withOwnStrings(result: ScanResult, scannedBytes = 0): ScanResult {
    const { hits, partial } = result;
    // No copy is needed for lines in stored order, which are not kept for long, nor for lines that fill most of their
    // chunk.
    const mayKeepSlices =
      this.#plan.order === "stored" || 2 * hits.reduce((sum, { text }) => sum + text.length, 0) > scannedBytes;
    if (partial === undefined && mayKeepSlices) return result;
    if (partial !== undefined || hits.some((hit) => hit.extracted ?? hit.sortValues)) return structuredClone(result);
    // Copying the texts alone is several times as fast as cloning the hits.
    const copyOf = (text: string): string => Buffer.from(text, "latin1").toString("latin1");
    return { ...result, hits: hits.map((hit) => ({ ...hit, text: copyOf(hit.text) })) };
  }

  async *#scanOnThreads(first: FilledChunk, others: AsyncIterable<FilledChunk>): AsyncGenerator<ScanResult> {
    // Loading Node's code for threads would delay the many queries that need none.
    const { ScanThread } = await import("./thread.ts");
    const packer = this.#packer;
    async function* batches(): AsyncGenerator<ScanBatch> {
      packer.add(first);
      for await (const filled of others) {
        const full = packer.add(filled);
        if (full) yield full;
      }
      const last = packer.close();
      if (last) yield last;
    }
    const scanBatch = async (batch: ScanBatch): Promise<ScanResult> => {
      this.#signal.throwIfAborted();
      const result = await this.#leastBusyThread(() => new ScanThread(this.#plan)).scan(batch);
      packer.recycle(batch);
      return result;
    };
    yield* pMapIterable(batches(), scanBatch, { concurrency: 2 * this.#maxThreads });
  }

  #leastBusyThread(start: () => ScanThread): ScanThread {
    const [best] = this.#threads.toSorted((a, b) => a.load - b.load);
    if (best && (best.load === 0 || this.#threads.length === this.#maxThreads)) return best;
    const thread = start();
    this.#threads.push(thread);
    return thread;
  }
}
