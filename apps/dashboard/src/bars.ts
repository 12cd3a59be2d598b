import type { JobStatus } from '@shardwright/fleet';

const SLOW_FACTOR = 2;
const LEAST_SLOW_MS = 5000;
/** The coordinator may note the start of a worker's next attempt before the end of its last. */
const SEEN_LATE_MS = 500;

type Attempt = NonNullable<JobStatus['attempts']>[number];

export interface Bar extends Attempt {
  start: number;
  end: number;
  /** It took twice as long as the median of the committed tasks of its kind. */
  isSlow: boolean;
}

const kindOf = ({ task }: Attempt) => task.split('-')[0];

/** In the order of their start. An attempt that was never seen running is a point in time. */
export function barsOf(attempts: Attempt[], now: number): Bar[] {
  const spans = attempts.map((attempt) => {
    const end = attempt.endedAt ? Date.parse(attempt.endedAt) : now;
    return { ...attempt, start: Math.min(end, attempt.startedAt ? Date.parse(attempt.startedAt) : end), end };
  });
  const usualMs = new Map(
    [...new Set(spans.map(kindOf))].map((kind) => {
      const peers = spans.filter((span) => span.state === 'committed' && kindOf(span) === kind);
      return [kind, peers.map(({ start, end }) => end - start).sort((a, b) => a - b)[peers.length >> 1]];
    }),
  );
  return spans
    .map((span) => {
      const limit = (usualMs.get(kindOf(span)) ?? Number.POSITIVE_INFINITY) * SLOW_FACTOR;
      return { ...span, isSlow: span.end - span.start > Math.max(LEAST_SLOW_MS, limit) };
    })
    .sort((a, b) => a.start - b.start);
}

/** By worker, with as many lanes as it had attempts at once. */
export function lanesOf(bars: Bar[]): [worker: string, lanes: Bar[][]][] {
  const workers = new Map<string, Bar[][]>();
  for (const bar of bars) {
    if (!bar.worker) continue;
    const lanes = workers.get(bar.worker) ?? [];
    const free = lanes.find((lane) => (lane.at(-1)?.end ?? 0) <= bar.start + SEEN_LATE_MS);
    if (free) free.push(bar);
    else lanes.push([bar]);
    workers.set(bar.worker, lanes);
  }
  return [...workers].sort(([a], [b]) => a.localeCompare(b));
}
