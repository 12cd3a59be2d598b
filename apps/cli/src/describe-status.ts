import { formatCount, formatProgress, formatThroughput, table, waitingForOf } from '@shardwright/base';
import type { JobStatus, JobSummary } from '@shardwright/fleet';
import { operationOf } from '@shardwright/spec';
import { outcomeOf } from './describe-result.js';

export function describeJobs(jobs: JobSummary[]): string {
  if (jobs.length === 0) return 'There are no jobs.';
  const rows = jobs.map((job) => [
    job.jobId,
    job.state,
    formatProgress(job),
    job.submittedAt,
    operationOf(job),
    job.location,
  ]);
  return table([['JOB', 'STATE', 'PROGRESS', 'SUBMITTED', 'OPERATION', 'FOLDER'], ...rows]).join('\n');
}

export function describeStatus(status: JobStatus): string {
  if (status.result) return outcomeOf(operationOf(status), status.result).text;
  const { jobId, state, location, tasks = {}, attempts = [], error } = status;
  const counts = Object.entries(tasks).map(([kind, { committed, total }]) => `${kind} ${committed}/${total}`);
  const notable = attempts
    .filter((attempt) => attempt.state === 'running' || attempt.state === 'failed')
    .slice(-20);
  const rows = [
    ['folder:', location],
    ['progress:', formatProgress(status)],
    ['rate:', formatThroughput(status)],
    ['rejected:', status.rejects ? formatCount(status.rejects.count) : ''],
    ['committed:', counts.join(', ')],
    ['waiting for:', waitingForOf(status)],
    ['error:', error?.message ?? ''],
    ...notable.map(({ task, state, worker, speculative, error }) => [
      `${task}:`,
      [state, worker && `on ${worker}`, speculative && '(speculative)', error?.split('\n')[0]]
        .filter(Boolean)
        .join(' '),
    ]),
  ].filter(([, value]) => value);
  const next =
    state === 'failed' || state === 'cancelled' ? [`To run what is left: shardwright retry ${jobId}`] : [];
  return [`Job ${jobId} is ${state}.`, ...table(rows).map((line) => `  ${line}`), ...next].join('\n');
}
