import { setMaxListeners } from 'node:events';
import { setTimeout } from 'node:timers/promises';

/**
 * Runs `work` over the items, `limit` at a time, and keeps their order. The first failure aborts the
 * signal of the others and is thrown once they have all ended, so no work outlives the call.
 */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  { limit, signal }: { limit: number; signal?: AbortSignal | undefined },
  work: (item: Item, signal: AbortSignal) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const scope = abortScope(signal);
  const drainQueue = async () => {
    for (const [place, item] of queue) {
      scope.signal.throwIfAborted();
      results[place] = await work(item, scope.signal);
    }
  };
  await Promise.all(Array.from({ length: limit }, () => drainQueue().catch(scope.abort)));
  scope.release();
  scope.signal.throwIfAborted();
  return results;
}

export interface AbortScope {
  signal: AbortSignal;
  /** The first reason stands. */
  abort(reason: unknown): void;
  release(): void;
}

/** A signal that follows its parent until released. AbortSignal.any can lose its sources to the GC on Node 20. */
export function abortScope(parent?: AbortSignal): AbortScope {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const follow = () => controller.abort(parent?.reason);
  if (parent?.aborted) follow();
  parent?.addEventListener('abort', follow);
  return {
    signal: controller.signal,
    abort: (reason) => controller.abort(reason),
    release: () => parent?.removeEventListener('abort', follow),
  };
}

/** Waits, or throws the signal's own reason. */
export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  await setTimeout(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

/** Stops waiting for work that cannot itself be aborted. */
export function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Ends a wait early. A ring that nobody waits for ends the next wait at once. */
export class Bell {
  private hasRung = false;
  private wake = () => {};

  ring(): void {
    this.hasRung = true;
    this.wake();
  }

  async wait(mostMs: number, signal?: AbortSignal): Promise<void> {
    const scope = abortScope(signal);
    this.wake = () => scope.abort(undefined);
    if (!this.hasRung) await sleep(mostMs, scope.signal).catch(() => {});
    scope.release();
    this.hasRung = false;
    signal?.throwIfAborted();
  }
}
