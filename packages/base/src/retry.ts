// The one policy for a call that may work later: wait a quarter of a second, and twice as long each time, up to ten
// seconds. So work goes on within seconds of an outage's end. Callers choose only how long they keep trying.
import { sleep } from './concurrency.js';
import { ShardwrightError } from './errors.js';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 10_000;

/** How long work that is under way waits for a service that is away or throttles. */
export const LONGEST_OUTAGE_MS = 30 * 60_000;

export function backoffMs(retry: number, firstMs: number, mostMs: number): number {
  return Math.min(mostMs, firstMs * 2 ** retry);
}

/** It is spread by a quarter each way, so that a fleet does not come back all at once. */
export function waitAfterFailures(failures: number): number {
  return backoffMs(failures - 1, FIRST_WAIT_MS, LONGEST_WAIT_MS) * (0.75 + Math.random() / 2);
}

/** How many tries, with the waits between them, take about this long. */
export function triesWithin(ms: number): number {
  let tries = 1;
  for (let waited = 0; waited < ms; tries++) waited += backoffMs(tries - 1, FIRST_WAIT_MS, LONGEST_WAIT_MS);
  return tries;
}

export function mayPass(error: unknown): boolean {
  return error instanceof ShardwrightError && error.retryable;
}

export function isOutage(error: unknown): boolean {
  return error instanceof ShardwrightError && error.isOutage;
}

export interface RetryRules {
  /** It may depend on the latest error. */
  tries: number | ((error: unknown) => number);
  signal?: AbortSignal | undefined;
  /** By default, the errors that say that they may pass. */
  retries?(error: unknown): boolean;
  onRetry?(error: unknown, failures: number): void;
}

/** Runs `work` until it succeeds, fails for good, or has used up its tries. */
export async function retry<Result>(
  work: () => Promise<Result>,
  { tries, signal, retries = mayPass, onRetry }: RetryRules,
): Promise<Result> {
  for (let failures = 1; ; failures++) {
    try {
      return await work();
    } catch (error) {
      const most = typeof tries === 'number' ? tries : tries(error);
      if (!retries(error) || failures >= most || signal?.aborted) throw error;
      onRetry?.(error, failures);
      await sleep(waitAfterFailures(failures), signal);
    }
  }
}
