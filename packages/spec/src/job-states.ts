// A client needs these, and must not load the fleet's Redis libraries for them.

export const JOB_STATES = [
  'queued',
  'planning',
  'running',
  'committing',
  'completed',
  'failed',
  'cancelled',
] as const;

export function hasEnded({ state }: { state: (typeof JOB_STATES)[number] }): boolean {
  return state === 'completed' || state === 'failed' || state === 'cancelled';
}
