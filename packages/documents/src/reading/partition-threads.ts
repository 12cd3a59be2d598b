import { once } from 'node:events';
import os from 'node:os';
import { pathToFileURL } from 'node:url';
import { MessageChannel } from 'node:worker_threads';
import {
  abortScope,
  hasCode,
  messageOf,
  packageFile,
  ShardwrightError,
  untilAborted,
} from '@shardwright/base';
import { Piscina } from 'piscina';
import { serveHost } from './host-port.js';
import type { ThreadResult, ThreadTask } from './partition-thread.js';
import type { SplitHost, SplitRequest, SplitSummary } from './split-reader.js';
import { TransformWatch } from './transform-watch.js';

/** Four threads read far faster than any one sidecar indexes, and each costs memory. */
const MOST_THREADS = 4;
/** Each thread compiles the code anew, which costs about as much as reading this. */
const BYTES_WORTH_A_THREAD = 32 * 1024 * 1024;
const MOST_HEAP_MB = 2048;
const DEFAULT_TRANSFORM_TIMEOUT_MS = 30_000;

export interface Partitioner {
  run(
    request: SplitRequest,
    host: SplitHost,
    options: { signal: AbortSignal; timeoutMs?: number | undefined },
  ): Promise<SplitSummary>;
}

/** User code ended or blocked its thread. */
export class TransformStopped {
  constructor(
    readonly what: string,
    readonly at: TransformWatch['at'],
  ) {}
}

class Pool {
  private readonly threads: Piscina<ThreadTask, ThreadResult>;
  private readonly loaded: Promise<unknown>;

  constructor(size: number) {
    this.threads = new Piscina({
      filename: pathToFileURL(packageFile('dist/bundle/partition-thread.js')).href,
      minThreads: size,
      maxThreads: size,
      // One can work while the other waits for its input or its spill.
      concurrentTasksPerWorker: 2,
      // The host program's flags, such as --input-type, are not meant for these threads. Nor are its secrets.
      execArgv: [],
      env: {},
      // Waiting in Atomics would keep a thread from freeing its compression buffers.
      atomics: 'disabled',
      resourceLimits: { maxYoungGenerationSizeMb: 12, maxOldGenerationSizeMb: MOST_HEAP_MB },
    });
    // A thread that dies between tasks is replaced.
    this.threads.on('error', () => {});
    // A thread's first message says that it is ready.
    this.loaded = Promise.allSettled(this.threads.threads.map((thread) => once(thread, 'message')));
  }

  run(task: ThreadTask): Promise<ThreadResult> {
    return this.threads.run(task, { transferList: [task.port] as never });
  }

  async close(): Promise<void> {
    // Node 20 aborts the whole process if a thread is ended while it loads a module.
    await this.loaded;
    await this.threads.destroy();
  }
}

/** Reads splits off the main thread. Reads and writes stay on it, with the store. */
export class PartitionThreads implements Partitioner {
  readonly size: number;
  private shared: Pool | undefined;

  constructor(inputBytes = Number.POSITIVE_INFINITY, wanted = os.availableParallelism()) {
    const worthwhile = Math.max(1, Math.floor(inputBytes / BYTES_WORTH_A_THREAD));
    this.size = Math.min(wanted, MOST_THREADS, worthwhile);
  }

  /** Starts the threads ahead of their first task. */
  warmUp(): Pool {
    this.shared ??= new Pool(this.size);
    return this.shared;
  }

  async run(
    ...[request, host, { signal, timeoutMs = DEFAULT_TRANSFORM_TIMEOUT_MS }]: Parameters<Partitioner['run']>
  ) {
    // Code gets a new thread for each attempt: it can be stopped, and nothing that it leaves reaches another.
    const own = request.rules.transform && new Pool(1);
    const { port1, port2: port } = new MessageChannel();
    const server = serveHost(port1, host);
    const watch = new TransformWatch();
    const scope = abortScope(own && signal);
    const stopWatching = watch.whenStuck(timeoutMs, () => {
      scope.abort(
        new TransformStopped(
          `ran for more than ${timeoutMs} ms. Fix it, or raise --transform-timeout-ms`,
          watch.at,
        ),
      );
    });
    try {
      const result = await untilAborted(
        (own ?? this.warmUp()).run({ request, port, watchMemory: watch.memory }),
        scope.signal,
      );
      if ('summary' in result) return result.summary;
      throw new ShardwrightError(result.code, result.message);
    } catch (error) {
      if (server.failures.length > 0) throw server.failures[0];
      if (scope.signal.aborted || error instanceof ShardwrightError) throw error;
      const isMemory = hasCode(error, 'ERR_WORKER_OUT_OF_MEMORY');
      if (own)
        throw new TransformStopped(
          `${isMemory ? 'ran out of memory' : `ended its thread (${messageOf(error)})`}. Fix it`,
          watch.at,
        );
      if (!isMemory) throw error;
      const files = request.pieces.map(({ file }) => file.location).slice(0, 3);
      throw new ShardwrightError(
        'INPUT_FAILED',
        `Memory ran out on a record of ${files.join(' or ')}. Give Node more, or split the record.`,
      );
    } finally {
      stopWatching();
      scope.release();
      await own?.close();
      await server.close();
    }
  }

  async close(): Promise<void> {
    await this.shared?.close();
  }
}
