import { randomBytes } from 'node:crypto';
import { abortScope, Bell, type Logger, messageOf, namedCredentials } from '@shardwright/base';
import { carryOut, failureOf, type Outcome, taskIdOf, type Work } from '@shardwright/engine';
import {
  type Heartbeat,
  type JobRegistry,
  needsOf,
  ORDER_FORMAT,
  type TaskJob,
  type TaskMessage,
  type TaskQueues,
} from '@shardwright/fleet';
import { checkTaskAllowed } from '@shardwright/operations';
import type { AllowList } from '@shardwright/spec';
import { DelayedError } from 'bullmq';
import type { JobCache } from './job-cache.js';
import type { ScratchDisk } from './scratch-disk.js';
import type { WarmSidecar } from './warm-sidecar.js';

const BEAT_EVERY_MS = 500;
const DECLINE_FOR_MS = 1000;

export interface WorkerParts {
  id: string;
  /** Ends the id of each attempt, so that our scratch indexes can be told from those of others on a sidecar. */
  attemptMark: string;
  jobs: JobRegistry;
  queues: TaskQueues;
  sidecar: WarmSidecar;
  /** For a task of this size. */
  workFor(size: number): Work;
  allowList: AllowList;
  allowCode: boolean;
  lockMs: number;
  disk: ScratchDisk;
  logger: Logger;
  /** Aborts when the worker is told to stop. */
  draining: AbortSignal;
  /** Aborts when it hands its attempts back. */
  stopping: AbortSignal;
}

/** Takes an order or passes it up, runs it, and keeps the coordinator informed meanwhile. */
export class OrderRunner {
  /** Each with the id of its order. */
  private readonly attempts = new Map<Promise<unknown>, string>();

  constructor(
    private readonly parts: WorkerParts,
    private readonly cache: JobCache,
  ) {}

  async run(job: TaskJob, token: string | undefined): Promise<Outcome> {
    const message = job.data;
    if (!message.order || !(await this.isWanted(message))) return { state: 'returned' };
    const declined = await this.reasonToDecline(message);
    if (declined !== undefined) {
      await job.updateProgress({ state: 'waiting', declined } satisfies Heartbeat);
      await job.moveToDelayed(Date.now() + DECLINE_FOR_MS, token);
      throw new DelayedError();
    }

    const scope = abortScope(this.parts.stopping);
    const progress = { done: 0 };
    const attempt = this.attempt(message, progress, scope.signal);
    // A stopped attempt may take a while to clear up, and the task need not wait for that.
    const returned = this.beat(job, progress, scope.signal).then((): Outcome => ({ state: 'returned' }));
    const room = this.parts.disk.promise(message.order.diskBytes);
    const overflowed = room.overflowed.then(
      (error): Outcome => ({ state: 'failed', failure: failureOf(error) }),
    );
    attempt.finally(room.release);
    try {
      const outcome = await Promise.race([attempt, returned, overflowed]);
      // When a machine shuts down, the sidecar or the network may go before the worker does.
      const isCutOff = outcome.state === 'failed' && outcome.failure.retryable && this.parts.draining.aborted;
      return isCutOff ? { state: 'returned' } : outcome;
    } finally {
      scope.abort(new Error('the attempt is no longer wanted'));
      scope.release();
    }
  }

  isRunning(orderId: string): boolean {
    return [...this.attempts.values()].includes(orderId);
  }

  /** Resolves once the stopped attempts have cleared up. */
  async idle(): Promise<void> {
    await Promise.all(this.attempts.keys());
  }

  private attempt(message: TaskMessage, progress: { done: number }, signal: AbortSignal): Promise<Outcome> {
    const { order, jobId } = message;
    const { workFor, attemptMark } = this.parts;
    // An order can be delivered twice, and no two attempts may share a folder.
    const id = `${order.id}-${randomBytes(3).toString('hex')}${attemptMark}`;
    const onProgress = (done: number) => Object.assign(progress, { done });
    const logger = this.parts.logger.child({ job: jobId });
    let size = 0;
    const open = async () => {
      const opened = await this.open(message);
      ({ size } = opened.brief);
      return opened;
    };
    const attempt = carryOut(open, order.task, {
      id,
      work: (...task) => workFor(size)(...task),
      signal,
      logger,
      onProgress,
    }).finally(() => this.attempts.delete(attempt));
    this.attempts.set(attempt, order.id);
    return attempt;
  }

  /** Orders come through Redis, so the worker holds them to its own allow-list. */
  private async open(message: TaskMessage): ReturnType<JobCache['open']> {
    await this.parts.allowList.checkWrite(message.location);
    const opened = await this.cache.open(message);
    await checkTaskAllowed(this.parts, opened.job, message.order.task);
    return opened;
  }

  /** Ends when the attempt should. That Redis is away, or has lost the order, is no reason: the store decides who wins. */
  private async beat(job: TaskJob, progress: { done: number }, signal: AbortSignal): Promise<void> {
    const { id: worker, lockMs: silenceMs, draining, logger } = this.parts;
    let hasWarned = false;
    const warn = (error: unknown) => {
      const about = { job: job.data.jobId, task: taskIdOf(job.data.order.task), error: messageOf(error) };
      if (!hasWarned) logger.warn(about, 'cannot report; the attempt goes on');
      hasWarned = true;
    };
    // The coordinator hears of a drain at once, since the kill may follow soon.
    const bell = new Bell();
    draining.addEventListener('abort', () => bell.ring(), { signal });
    for (let beat = 0; !signal.aborted; beat++) {
      const { done } = progress;
      const heartbeat: Heartbeat = {
        state: 'running',
        worker,
        done,
        beat,
        silenceMs,
        isDraining: draining.aborted,
      };
      await job.updateProgress(heartbeat).catch(warn);
      if ((await this.isWanted(job.data).catch(warn)) === false) return;
      await bell.wait(Math.min(BEAT_EVERY_MS, silenceMs / 4), signal).catch(() => {});
    }
  }

  private async isWanted({ jobId, runId, order }: TaskMessage): Promise<boolean> {
    return (await this.parts.jobs.isWanted(jobId, runId)) && !(await this.parts.queues.isWithdrawn(order.id));
  }

  /** What the job must wait for, if this worker cannot serve the order. */
  private async reasonToDecline(message: TaskMessage): Promise<string | undefined> {
    const { id, sidecar, disk, allowCode } = this.parts;
    const { order, formatVersion, inputCredentials, outputCredentials, targetCredentials } = message;
    const needs = needsOf(message);
    if (formatVersion > ORDER_FORMAT) return 'a worker of a newer release';
    if (order.avoidWorker === id) return 'another worker';
    const lacking = [inputCredentials, outputCredentials, needs.target ? targetCredentials : undefined].find(
      (name) => name && !namedCredentials(name).isSet(),
    );
    if (lacking) return `a worker with the credentials "${lacking}"`;
    if (message.runsCode && needs.split && !allowCode) return 'a worker with --allow-code';
    if (!needs.sidecar) return undefined;
    const missing = message.components?.find((name) => !sidecar.last.components.includes(name));
    if (missing) return `a worker whose sidecar has ${missing} (see --plugins)`;
    if (!(await sidecar.last.isAnswering())) return 'a worker whose sidecar is up';
    const lackedMb = await disk.lacks(order.diskBytes, sidecar.last.repositoryDir);
    return lackedMb === undefined ? undefined : `a worker with ${lackedMb} MB of free scratch disk`;
  }
}
