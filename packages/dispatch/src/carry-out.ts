import { ShardwrightError } from '@shardwright/base';
import { type AttemptOptions, type JobState, runAttempt, type Task, taskIdOf } from '@shardwright/job';
import { failureOf, type Outcome } from './orders.js';

/** A worker's side of an order. It never throws: a failure is an outcome too. */
export async function carryOut(
  open: () => Promise<JobState>,
  task: Task,
  options: AttemptOptions,
): Promise<Outcome> {
  try {
    const state = await open();
    if (await state.refreshTask(task)) return { state: 'done' };
    if (!state.mayStart(task) && !(await state.refresh()).mayStart(task)) {
      const message = `This worker does not see all earlier tasks in ${state.job.store.location} yet.`;
      throw new ShardwrightError('STORE_FAILED', message, { retryable: true });
    }
    // The rejects of other tasks count towards the limit of this one.
    if (task.kind === 'build' && options.maxRejected > 0) await state.refresh();
    if (state.find(task.kind, task.number)) return { state: 'done' };
    await runAttempt(state, task, options);
    return { state: 'done' };
  } catch (error) {
    if (options.signal.aborted) return { state: 'returned' };
    if (!(error instanceof ShardwrightError)) {
      options.logger.error(
        { task: taskIdOf(task), attempt: options.id, stack: (error as Error).stack },
        'unexpected error',
      );
    }
    return { state: 'failed', failure: failureOf(error) };
  }
}
