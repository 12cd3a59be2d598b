import {
  abortScope,
  Bell,
  isOutage,
  type Logger,
  mayPass,
  messageOf,
  type ProgressListener,
  silentLogger,
} from '@shardwright/base';
import { ManifestReader } from '../commit/manifests.js';
import { runAttempt, type Work } from '../commit/run-attempt.js';
import type { Committed, TaskKind } from '../graph/graph.js';
import { JobProgress } from '../graph/job-progress.js';
import type { JobState } from '../graph/job-state.js';
import { type Task, taskIdOf } from '../graph/task.js';
import { emptyBook } from '../scheduler/order-book.js';
import type { Brief, Executor, Order, Outcome, Report } from '../scheduler/orders.js';
import { Scheduler, TaskFailed } from '../scheduler/scheduler.js';

const POLICY = { maxAttempts: 3, retryDelayMs: 500, maxSpeculative: 0, speculateAfterMs: 0 };
/** A step also follows the end of each attempt at once. This is for the end of a backoff. */
const STEP_EVERY_MS = 250;
const WORKER = 'this process';

export interface InProcessOptions {
  work: Work;
  slotsFor(kind: TaskKind): number;
  /** Whether another attempt is of any use, after a failure that says so itself. */
  mayRetry?(): boolean;
  signal: AbortSignal | undefined;
  logger: Logger;
  onProgress: ProgressListener;
}

/** Runs a job's open tasks here, under the scheduler that a coordinator uses. It throws what the failed task threw. */
export async function runInProcess(state: JobState, options: InProcessOptions): Promise<void> {
  const { signal, logger, onProgress } = options;
  const progress = new JobProgress(state);
  const executor = new InProcessExecutor(state, options, (task, done) => {
    for (const step of progress.update(task, done).latest()) onProgress(step);
  });
  const scheduler = new Scheduler(state, {
    executor,
    book: emptyBook(),
    saveBook: async () => {},
    policy: POLICY,
    now: Date.now,
    logger: silentLogger,
    observer: {
      retried: (task) =>
        logger.warn(
          { task: taskIdOf(task), error: messageOf(executor.errorOf(taskIdOf(task))) },
          'attempt failed; trying again',
        ),
      ended: (_, { outcome }) => {
        if (outcome === 'committed') for (const step of progress.latest()) onProgress(step);
      },
    },
  });
  try {
    signal?.throwIfAborted();
    await state.refresh();
    onProgress(progress.current());
    while (!(await scheduler.step())) await executor.ended.wait(STEP_EVERY_MS, signal);
  } catch (error) {
    signal?.throwIfAborted();
    throw error instanceof TaskFailed ? executor.errorOf(error.task) : error;
  } finally {
    await executor.stop();
  }
}

class InProcessExecutor implements Executor {
  readonly ended = new Bell();
  private readonly attempts = new Map<string, { report: Report; stop(): void }>();
  private readonly running = new Set<Promise<void>>();
  private readonly errors = new Map<string, unknown>();
  private readonly committed: Committed;

  constructor(
    private readonly state: JobState,
    private readonly options: InProcessOptions,
    private readonly onProgress: (task: Task, done: number) => void,
  ) {
    this.committed = new ManifestReader(state.job, (task, signal) => state.whenCommitted(task, signal));
  }

  slotsFor(kind: TaskKind): number {
    return this.options.slotsFor(kind);
  }

  async send(orders: { order: Order; brief: Brief }[]): Promise<void> {
    for (const { order, brief } of orders) {
      const scope = abortScope(this.options.signal);
      const attempt = {
        report: {
          state: 'running',
          worker: WORKER,
          done: 0,
          beat: 0,
          silenceMs: Number.POSITIVE_INFINITY,
        } as Report,
        stop: () => scope.abort(new Error('the attempt is no longer wanted')),
      };
      this.attempts.set(order.id, attempt);
      const running = this.run(order, brief, scope.signal).then((outcome) => {
        attempt.report = outcome;
        scope.release();
        this.running.delete(running);
        this.ended.ring();
      });
      this.running.add(running);
    }
  }

  private async run({ id, task }: Order, { args, rejects }: Brief, signal: AbortSignal): Promise<Outcome> {
    const { work, logger, mayRetry = () => true } = this.options;
    const { state, committed } = this;
    try {
      const onProgress = (done: number) => this.onProgress(task, done);
      await runAttempt({
        id,
        task,
        job: state.job,
        committed,
        args,
        rejects,
        work,
        signal,
        logger,
        onProgress,
      });
      return { state: 'done' };
    } catch (error) {
      this.errors.set(taskIdOf(task), error);
      // With no other worker to try, a full disk or an unforeseen error would only come again.
      const retryable = mayPass(error) && mayRetry() && !signal.aborted;
      return {
        state: 'failed',
        failure: { code: 'INTERNAL', message: messageOf(error), retryable, isOutage: isOutage(error) },
      };
    }
  }

  async poll(orders: Order[]): Promise<Report[]> {
    return orders.map(({ id }) => this.attempts.get(id)?.report ?? { state: 'lost' });
  }

  async withdraw(orders: Order[]): Promise<void> {
    for (const { id } of orders) {
      this.attempts.get(id)?.stop();
      this.attempts.delete(id);
    }
  }

  async workers(): Promise<string[]> {
    return [WORKER];
  }

  errorOf(taskId: string): unknown {
    return this.errors.get(taskId);
  }

  /** Resolves once every attempt has cleared up. */
  async stop(): Promise<void> {
    for (const attempt of this.attempts.values()) attempt.stop();
    await Promise.all(this.running);
  }
}
