import type { JobStatus } from '@shardwright/fleet';
import { useState } from 'preact/hooks';
import { call, jobPath } from './api.js';
import { Problem, withFields } from './parts.js';

export function JobActions({ job, onChange }: { job: JobStatus; onChange(): void }) {
  const [problem, setProblem] = useState<string>();
  async function act(action: string, body: object) {
    setProblem(undefined);
    await call(`${jobPath(job.jobId)}/${action}`, JSON.stringify(body)).then(onChange, (error: Error) =>
      setProblem(error.message),
    );
  }
  const retry = ({ maxRejected }: Record<string, string>) =>
    act('retry', maxRejected ? { maxRejected: Number(maxRejected) } : {});
  const cancel = () =>
    confirm(`Cancel ${job.jobId}? Its running attempts are lost, and what is committed stays.`) &&
    act('cancel', {});
  const mayRetry = job.state === 'failed' || job.state === 'cancelled';
  if (job.state === 'completed') return null;
  return (
    <form class="actions" onSubmit={withFields(mayRetry ? retry : cancel)}>
      {job.error?.code === 'BAD_RECORD' && (
        <label>
          Bad records to allow <input name="maxRejected" type="number" min={0} />
        </label>
      )}
      <button type="submit">{mayRetry ? 'Retry' : 'Cancel'}</button>
      <Problem text={problem} />
    </form>
  );
}
