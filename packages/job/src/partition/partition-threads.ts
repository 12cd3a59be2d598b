import { once } from 'node:events';
import os from 'node:os';
import { Piscina } from 'piscina';
import type { ChunkRequest, ChunkResult } from './partition-chunk.js';

/** Four threads read far faster than any one sidecar indexes, and each costs memory. */
const MOST_THREADS = 4;
/** Each thread compiles the code anew, which costs about as much as reading this. */
const BYTES_WORTH_A_THREAD = 32 * 1024 * 1024;

export interface ChunkPartitioner {
  /** May take the request's bytes away from the caller. */
  run(request: ChunkRequest): Promise<ChunkResult>;
}

/** Runs `partitionChunk` off the main thread. Reads and writes stay on it, with the store. */
export class PartitionThreads implements ChunkPartitioner {
  readonly size: number;
  private readonly pool: Piscina<ChunkRequest, ChunkResult>;
  private readonly loaded: Promise<unknown>;

  constructor(inputBytes = Number.POSITIVE_INFINITY) {
    const worthwhile = Math.max(1, Math.floor(inputBytes / BYTES_WORTH_A_THREAD));
    this.size = Math.min(os.availableParallelism(), MOST_THREADS, worthwhile);
    this.pool = new Piscina({
      filename: new URL('./partition-thread.js', import.meta.url).href,
      minThreads: this.size,
      maxThreads: this.size,
      // The host program's flags, such as --input-type, are not meant for these threads.
      execArgv: [],
      // Waiting in Atomics would keep a thread from freeing its compression buffers.
      atomics: 'disabled',
      resourceLimits: { maxYoungGenerationSizeMb: 12 },
    });
    // A thread's first message says that it is ready.
    this.loaded = Promise.allSettled(this.pool.threads.map((thread) => once(thread, 'message')));
  }

  run(request: ChunkRequest): Promise<ChunkResult> {
    return this.pool.run(request, { transferList: [request.bytes.buffer] as never });
  }

  async close(): Promise<void> {
    // Node 20 aborts the whole process if a thread is ended while it loads a module.
    await this.loaded;
    await this.pool.destroy();
  }
}
