import { formatCount, formatProgress, formatThroughput, plural } from '@shardwright/base/display';
import type { JobSummary, QueueDepth, WorkerView } from '@shardwright/fleet';
import { useLive } from './api.js';
import { JobLink, Problem, State, Table, Time, Title } from './parts.js';

function noteOn(job: JobSummary): string {
  if (job.error) return job.error.code;
  return job.waitingFor ? `Waiting for ${job.waitingFor}` : formatThroughput(job);
}

export function JobsPage() {
  const { data, error } = useLive<{ jobs: JobSummary[] }>('jobs');
  return (
    <>
      <Title>Jobs</Title>
      <Problem text={error} />
      {data?.jobs.length === 0 && (
        <p>
          There are no jobs yet. <a href="#/submit">Submit one.</a>
        </p>
      )}
      {!!data?.jobs.length && (
        <Table
          head={['Job', 'State', 'Progress', 'Now', 'Submitted', 'Operation']}
          rows={data.jobs.map((job) => [
            job.jobId,
            <JobLink key="job" jobId={job.jobId} />,
            <State key="state" name={job.state} />,
            formatProgress(job),
            noteOn(job),
            <Time key="time" iso={job.submittedAt} />,
            job.operation ?? 'build',
          ])}
        />
      )}
    </>
  );
}

export function WorkersPage() {
  const { data, error } = useLive<{ workers: WorkerView[] }>('workers');
  const queue = useLive<QueueDepth>('queue').data;
  return (
    <>
      <Title>Workers</Title>
      <Problem text={error} />
      {data && queue && (
        <p>
          {plural(data.workers.length, 'worker')}, {plural(queue.running, 'attempt')} running,{' '}
          {formatCount(queue.waiting)} waiting
        </p>
      )}
      {!!data?.workers.length && (
        <Table
          head={['Worker', 'OpenSearch', 'Running']}
          rows={data.workers.map(({ id, opensearchVersion, attempts }) => [
            id,
            id,
            opensearchVersion,
            attempts.length === 0
              ? 'idle'
              : attempts.map(({ jobId, task }) => (
                  <div key={`${jobId} ${task}`}>
                    {task} of <JobLink jobId={jobId} />
                  </div>
                )),
          ])}
        />
      )}
    </>
  );
}
