import {
  formatAmount,
  formatCount,
  formatDuration,
  formatProgress,
  plural,
  restoreCommand,
  waitingForOf,
} from '@shardwright/base/display';
import type { JobStatus } from '@shardwright/fleet';
import type { OperationName } from '@shardwright/spec';
import { jobPath, useLive } from './api.js';
import { JobActions } from './job-actions.js';
import { Problem, Section, State, Table, Title } from './parts.js';
import { ShardGrid } from './shard-grid.js';
import { Timeline } from './timeline.js';

type AnyStatus = JobStatus<OperationName>;

/** The kinds of task that handle every record. */
const TASK_FIGURES: Record<string, string> = {
  partition: 'Splits read',
  export: 'Slices exported',
  load: 'Write tasks done',
  scan: 'Target slices read',
  match: 'Buckets matched',
  sample: 'Splits sampled',
};

function countsOf({ result }: AnyStatus): [string, number][] {
  if (!result) return [];
  if ('records' in result)
    return Object.entries(result.records).map(([name, count]) => [`Records ${name}`, count]);
  if ('documents' in result) return [['Documents exported', result.documents]];
  const { compared, missing, extra, different } = result;
  return [
    ['Compared', compared],
    ['Missing', missing.count],
    ['Extra', extra.count],
    ['Different', different.count],
  ];
}

function verdictOf({ result }: AnyStatus): string | undefined {
  if (result && 'ok' in result) return result.ok ? 'Matches' : 'Does not match';
  return result && 'isFinished' in result && !result.isFinished ? 'Batches are left' : undefined;
}

function figuresOf(job: AnyStatus): [string, string | undefined][] {
  const { progress, throughput, tasks = {}, shards = [], submittedAt, endedAt } = job;
  const elapsedMs = (endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(submittedAt);
  const names: Record<string, string> = {
    ...TASK_FIGURES,
    build: shards.some(({ parts }) => parts) ? 'Parts built' : 'Shards built',
  };
  const committed = Object.entries(tasks).flatMap(([kind, { committed, total }]): [string, string][] =>
    names[kind] ? [[names[kind], `${formatCount(committed)} of ${formatCount(total)}`]] : [],
  );
  return [
    ['Operation', job.operation],
    ['Result', verdictOf(job)],
    ['Stage', formatProgress(job)],
    ['Throughput', progress && throughput && `${formatAmount(throughput.perSecond, progress.unit)}/s`],
    [
      'Left in this stage',
      throughput?.secondsLeft ? formatDuration(throughput.secondsLeft * 1000) : undefined,
    ],
    [endedAt ? 'Took' : 'Elapsed', formatDuration(Math.max(0, elapsedMs))],
    ...committed,
    ...countsOf(job).map(([name, count]): [string, string] => [name, formatCount(count)]),
  ];
}

function Rejects({ job: { rejects, result: ofAny } }: { job: AnyStatus }) {
  const result = ofAny && 'records' in ofAny ? ofAny : undefined;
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

function JobDetails({ job }: { job: AnyStatus }) {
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
      {result && 'indexes' in result && (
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
