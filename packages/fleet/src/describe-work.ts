import { JobProgress, type JobState, type Scheduler, taskIdOf } from '@shardwright/engine';
import type { BasePlan, OperationJob } from '@shardwright/operations';
import type { JobStatus } from './job-status.js';

/** The part of a job's status that its scheduler knows. */
export function describeWork(
  scheduler: Scheduler,
  job: OperationJob,
): Pick<JobStatus, 'progress' | 'queue' | 'tasks' | 'shards' | 'attempts' | 'waitingFor'> {
  const { state, book } = scheduler;
  const iso = (ms: number | undefined) => (ms === undefined ? undefined : new Date(ms).toISOString());
  const tasks = state.kinds.flatMap((kind) => {
    const total = state.tasksOf(kind)?.length ?? 0;
    return total > 0 || !kind.isOccasional
      ? [[kind.name, { total, committed: total - state.openTasks(kind).length }]]
      : [];
  });
  const running = book.open.flatMap(({ order, running }) => (running ? [{ order, ...running }] : []));
  const progress = new JobProgress(state);
  for (const { order, done } of running) progress.update(order.task, done);
  return {
    progress: progress.current(),
    queue: {
      waiting: Math.max(
        0,
        scheduler.readyTasks - new Set(running.map(({ order }) => taskIdOf(order.task))).size,
      ),
      running: running.length,
    },
    tasks: Object.fromEntries(tasks),
    shards: job.operation.shardsOf?.(state as JobState<BasePlan>, book),
    attempts: [
      ...book.ended.map(({ outcome, startedAt, endedAt, ...rest }) => ({
        ...rest,
        state: outcome,
        startedAt: iso(startedAt),
        endedAt: iso(endedAt),
      })),
      ...running.map(({ order, worker, startedAt }) => ({
        task: taskIdOf(order.task),
        worker,
        speculative: order.avoidWorker !== undefined,
        state: 'running' as const,
        startedAt: iso(startedAt),
      })),
    ],
    waitingFor: running.length > 0 || book.open.length === 0 ? undefined : reasonToWait(scheduler, job.plan),
  };
}

function reasonToWait({ workers, book }: Scheduler, { opensearchVersion }: BasePlan): string | undefined {
  if (workers.length === 0)
    return opensearchVersion ? `a worker with OpenSearch ${opensearchVersion}` : 'a worker';
  return book.open.find(({ declined }) => declined)?.declined;
}
