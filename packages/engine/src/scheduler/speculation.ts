export interface SpeculationPolicy {
  /** How many speculative attempts a job may have at once. 0 turns them off. */
  maxSpeculative: number;
  /** No younger attempt is doubled. */
  speculateAfterMs: number;
}

export interface Timing {
  elapsedMs: number;
  size: number;
}

export interface RunningTiming extends Timing {
  done: number;
  /** Since `done` last changed. */
  idleMs: number;
}

const SLOW_FACTOR = 2;

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

/**
 * Whether an attempt is well behind its committed peers, and a fresh one is likely to finish first.
 * A task that is merely larger is given more time.
 */
export function isStraggler(
  attempt: RunningTiming,
  peers: Timing[],
  { speculateAfterMs }: SpeculationPolicy,
): boolean {
  const withWork = peers.filter(({ size }) => size > 0);
  if (withWork.length === 0) return false;
  const scale = Math.max(1, attempt.size / median(withWork.map(({ size }) => size)));
  const freshMs = median(withWork.map(({ elapsedMs }) => elapsedMs)) * scale;
  if (attempt.elapsedMs < Math.max(speculateAfterMs, freshMs * SLOW_FACTOR)) return false;
  const remainingMs = (attempt.elapsedMs * (attempt.size - attempt.done)) / attempt.done;
  return remainingMs > freshMs || attempt.idleMs > freshMs;
}
