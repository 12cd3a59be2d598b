import { mayPass, messageOf, type RunOptions, retry, triesWithin } from '@shardwright/base';
import { ClusterError } from '@shardwright/opensearch';

/** Enough for a node to restart, or a cluster to choose a new manager. */
const TRIES = triesWithin(5 * 60_000);

/** Whether the target was away or busy. Its other refusals are answers, and stay the same. */
export function isPassing(error: unknown): boolean {
  if (!(error instanceof ClusterError)) return mayPass(error);
  return error.status === undefined || [429, 502, 503, 504].includes(error.status);
}

/** For a step that is safe to repeat. */
export function patiently<Result>(
  { signal, logger }: RunOptions,
  step: () => Promise<Result>,
): Promise<Result> {
  return retry(step, {
    tries: TRIES,
    signal,
    retries: isPassing,
    onRetry: (error, failures) => {
      if (failures % 4 === 0) logger?.warn({ error: messageOf(error) }, 'waiting for the target');
    },
  });
}
