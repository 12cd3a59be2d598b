import { ShardwrightError } from '@shardwright/base';
import { isCommitted } from '../commit/commit-task.js';
import { type AttemptOptions, runAttempt } from '../commit/run-attempt.js';
import type { Committed, Job } from '../graph/graph.js';
import { type Task, taskIdOf } from '../graph/task.js';
import { type Brief, failureOf, type Outcome } from '../scheduler/orders.js';

export type Setting = Pick<AttemptOptions, 'id' | 'work' | 'signal' | 'logger' | 'onProgress'>;

export interface OpenJob {
  job: Job;
  committed: Committed;
}

/** A worker's side of an order. It never throws: a failure is an outcome too. */
export async function carryOut(
  open: () => Promise<OpenJob & { brief: Brief }>,
  task: Task,
  setting: Setting,
): Promise<Outcome> {
  try {
    const { job, committed, brief } = await open();
    if (!(await isCommitted(job.store, task)))
      await runAttempt({ ...setting, job, task, committed, args: brief.args, rejects: brief.rejects });
    return { state: 'done' };
  } catch (error) {
    if (setting.signal.aborted) return { state: 'returned' };
    if (!(error instanceof ShardwrightError))
      setting.logger.error(
        { task: taskIdOf(task), attempt: setting.id, stack: (error as Error).stack },
        'unexpected error',
      );
    return { state: 'failed', failure: failureOf(error) };
  }
}
