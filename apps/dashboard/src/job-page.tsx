import {
  formatAmount,
  formatCount,
  formatDuration,
  formatProgress,
  plural,
  restoreCommand,
  waitingForOf,
} from '@shardwright/base/display';
import type { JobStatus } from '@shardwright/dispatch';
import { jobPath, useLive } from './api.js';
import { JobActions } from './job-actions.js';
import { Problem, Section, State, Table, Title } from './parts.js';
import { ShardGrid } from './shard-grid.js';
import { Timeline } from './timeline.js';

function figuresOf(job: JobStatus): [string, string | undefined][] {
  const { progress, throughput, tasks = {}, result, submittedAt, endedAt } = job;
  const elapsedMs = (endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(submittedAt);
  const committed = Object.entries(tasks)
    .filter(([kind]) => kind === 'partition' || kind === 'build')
    .map(([kind, { committed, total }]): [string, string] => [
      kind === 'build' ? 'Shards built' : 'Splits read',
      `${formatCount(committed)} of ${formatCount(total)}`,
    ]);
  return [
    ['Stage', formatProgress(job)],
    ['Throughput', progress && throughput && `${formatAmount(throughput.perSecond, progress.unit)}/s`],
    [
      'Left in this stage',
      throughput?.secondsLeft ? formatDuration(throughput.secondsLeft * 1000) : undefined,
    ],
    [endedAt ? 'Took' : 'Elapsed', formatDuration(Math.max(0, elapsedMs))],
    ...committed,
    ...Object.entries(result?.records ?? {}).map(([name, count]): [string, string] => [
      `Records ${name}`,
      formatCount(count),
    ]),
  ];
}

function Rejects({ job: { rejects, result } }: { job: JobStatus }) {
  const count = result?.records.rejected ?? rejects?.count;
  if (!count) return null;
  const first = rejects?.first ?? [];
  return (
    <Section title="Rejected records">
      <p>
        {plural(count, 'record')} set aside{first.length < count && `, ${first.length} shown`}.{' '}
        {result?.rejectedFiles && `All are in ${result.rejectedFiles.reasons}.`}
      </p>
      <Table
        head={['Where', 'Reason', 'Record']}
        rows={first.map(({ place, reason, record }, row) => [
          String(row),
          place,
          reason,
          <code key="record">{record}</code>,
        ])}
      />
    </Section>
  );
}

export function JobPage({ jobId }: { jobId: string }) {
  const { data: job, error, refresh } = useLive<JobStatus>(jobPath(jobId));
  return (
    <>
      <div class="heading">
        <Title>{jobId}</Title>
        <span role="status">{job && <State name={job.state} />}</span>
        {job && <JobActions job={job} onChange={refresh} />}
      </div>
      <Problem text={error} />
      {job && <JobDetails job={job} />}
    </>
  );
}

function JobDetails({ job }: { job: JobStatus }) {
  const { progress, result, endedAt } = job;
  const waitingFor = waitingForOf(job);
  return (
    <>
      <p class="quiet">{job.location}</p>
      <Problem text={job.error?.message} />
      {[
        ...(waitingFor ? [`Waiting for ${waitingFor}`] : []),
        ...(job.warnings ?? []),
        ...(result?.warnings ?? []),
      ].map((text) => (
        <p key={text} class="notice">
          {text}
        </p>
      ))}
      <dl>
        {figuresOf(job).map(
          ([name, value]) =>
            value && (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </div>
            ),
        )}
      </dl>
      {progress && !endedAt && (
        <progress aria-label={progress.stage} value={progress.done} max={progress.total || 1} />
      )}
      {result && (
        <Section title="Restore">
          <input
            class="command"
            aria-label="Restore command"
            readOnly
            value={restoreCommand(result.location)}
            onFocus={(event) => event.currentTarget.select()}
          />
        </Section>
      )}
      <ShardGrid job={job} />
      <Timeline job={job} />
      <Rejects job={job} />
    </>
  );
}
