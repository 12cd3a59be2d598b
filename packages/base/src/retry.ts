import { sleep } from './concurrency.js';
import { ShardwrightError } from './errors.js';

export function backoffMs(retry: number, firstMs: number, mostMs: number): number {
  return Math.min(mostMs, firstMs * 2 ** retry);
}

export function waitAfterFailures(failures: number): number {
  return backoffMs(failures - 1, 250, 30_000);
}

export function mayPass(error: unknown): boolean {
  return error instanceof ShardwrightError && error.retryable;
}

export interface RetryRules {
  tries: number;
  signal?: AbortSignal | undefined;
  /** By default, the errors that say that they may pass. */
  retries?(error: unknown): boolean;
  waitMs?(failures: number): number;
  onRetry?(error: unknown): void;
}

/** Runs `work` until it succeeds, fails for good, or has used up its tries. */
export async function retry<Result>(
  work: () => Promise<Result>,
  { tries, signal, retries = mayPass, waitMs = waitAfterFailures, onRetry }: RetryRules,
): Promise<Result> {
  for (let failures = 1; ; failures++) {
    try {
      return await work();
    } catch (error) {
      if (!retries(error) || failures >= tries || signal?.aborted) throw error;
      onRetry?.(error);
      await sleep(waitMs(failures), signal);
    }
  }
}
