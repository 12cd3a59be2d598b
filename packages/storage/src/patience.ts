import { type RunOptions, silentLogger } from '@shardwright/base';

const WARN_EVERY_MS = 30_000;

/** With this, a call waits out a server that is away or throttles. Without, it fails within seconds. */
export interface Patience {
  /** Ends the waiting. Calls are then tried once. */
  signal?: AbortSignal | undefined;
  /** Called again and again during a long wait, with the place and its fault. */
  onWait?(what: string): void;
}

/** Patience that says in the log what it is waiting for. */
export function patienceOf({ signal, logger = silentLogger }: RunOptions): Patience {
  let warnedAt = Number.NEGATIVE_INFINITY;
  return {
    signal,
    onWait(store) {
      if (performance.now() - warnedAt < WARN_EVERY_MS) return;
      warnedAt = performance.now();
      logger.warn({ store }, 'waiting for the store');
    },
  };
}
