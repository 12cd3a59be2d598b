import { ShardwrightError } from '@shardwright/base';
import { type Brief, briefFor, JobState, ManifestReader, type OpenJob } from '@shardwright/engine';
import type { JobTicket, TaskMessage } from '@shardwright/fleet';
import { type BasePlan, type OperationJob, openJob } from '@shardwright/operations';
import type { Store } from '@shardwright/storage';

const MOST_JOBS = 8;

interface CachedJob extends OpenJob {
  job: OperationJob;
  /** Only for the orders of an earlier release. */
  state?: JobState<BasePlan>;
}

/** The plans of the latest jobs, and the manifests that their tasks have asked for. Neither ever changes. */
export class JobCache {
  private readonly jobs = new Map<string, Promise<CachedJob>>();

  constructor(private readonly storeOf: (location: string, credentials?: string) => Store) {}

  async open(message: TaskMessage): Promise<OpenJob & { job: OperationJob; brief: Brief }> {
    const { runId } = message;
    const reading = this.jobs.get(runId) ?? this.read(message);
    this.jobs.delete(runId);
    this.jobs.set(runId, reading);
    for (const old of [...this.jobs.keys()].slice(0, -MOST_JOBS)) this.jobs.delete(old);
    reading.catch(() => this.jobs.delete(runId));
    const cached = await reading;
    return { ...cached, brief: message.brief ?? (await briefFromStore(cached, message)) };
  }

  private async read({ location, planId, outputCredentials }: JobTicket): Promise<CachedJob> {
    const job = await openJob(this.storeOf(location, outputCredentials));
    if (job?.plan.planId === planId) return { job, committed: new ManifestReader(job) };
    throw new ShardwrightError(
      'NOT_FOUND',
      `The job's plan is not at ${location}. Every worker must see the output at the same path.`,
    );
  }
}

/** A coordinator of an earlier release sends no brief, so the worker reads all manifests and works it out as a scheduler would. */
async function briefFromStore(
  cached: CachedJob,
  { order: { task }, maxRejected }: TaskMessage,
): Promise<Brief> {
  cached.state ??= new JobState<BasePlan>(cached.job);
  const { state } = cached;
  const mayStart = () =>
    state
      .kindOf(task)
      .waitsFor(state.job.plan)
      .every((kind) => state.isDone(kind));
  if (!mayStart()) await state.refresh();
  if (!mayStart()) {
    const message = `This worker does not see all earlier tasks in ${state.job.store.location} yet.`;
    throw new ShardwrightError('STORE_FAILED', message, { retryable: true });
  }
  return { ...briefFor(state, task), rejects: { limit: maxRejected, soFar: 0 } };
}
