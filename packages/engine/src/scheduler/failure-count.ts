// Which failures use up a task's attempts: those that the task itself is likely to have caused.
import { LONGEST_OUTAGE_MS } from '@shardwright/base';
import type { TaskHistory } from './order-book.js';
import type { Failure } from './orders.js';

/** Of the task's size. */
const SAME_PLACE = 0.1;
/** A task may also kill its workers at no set place, as by a leak. */
const LOSSES_PER_ATTEMPT = 4;

interface Circumstances {
  /** How far the attempt had come, from 0 to 1. */
  share: number;
  now: number;
  maxAttempts: number;
}

/** Adds a failure to the history. Returns how many of its sort there have been, and whether those are too many. */
export function noteFailure(
  history: TaskHistory,
  { code, isOutage }: Failure,
  { share, now, maxAttempts }: Circumstances,
): { failures: number; isSpent: boolean } {
  if (isOutage) {
    history.outage ??= { since: now, failures: 0 };
    return { failures: ++history.outage.failures, isSpent: now - history.outage.since >= LONGEST_OUTAGE_MS };
  }
  delete history.outage;
  if (code !== 'WORKER_LOST')
    return { failures: ++history.failures, isSpent: history.failures >= maxAttempts };

  // A machine that vanishes looks like a worker that its task has killed. But a task kills at the same place again.
  history.lostAt = [...(history.lostAt ?? []), share];
  const here = history.lostAt.filter((earlier) => Math.abs(earlier - share) <= SAME_PLACE).length;
  const failures = history.lostAt.length;
  return {
    failures,
    isSpent: here >= Math.max(2, maxAttempts) || failures >= maxAttempts * LOSSES_PER_ATTEMPT,
  };
}
