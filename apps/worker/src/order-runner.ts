import { randomBytes } from 'node:crypto';
import { abortScope, type Logger, messageOf, namedCredentials, sleep } from '@shardwright/base';
import { carryOut, type Outcome, taskIdOf, type Work } from '@shardwright/engine';
import {
  type Heartbeat,
  type JobRegistry,
  needsOf,
  ORDER_FORMAT,
  type TaskJob,
  type TaskMessage,
  type TaskQueues,
} from '@shardwright/fleet';
import { freeBytes } from '@shardwright/opensearch';
import { checkTaskAllowed } from '@shardwright/operations';
import type { AllowList } from '@shardwright/spec';
import { DelayedError } from 'bullmq';
import { JobCache } from './job-cache.js';
import type { WarmSidecar } from './warm-sidecar.js';

const BEAT_EVERY_MS = 500;
const DECLINE_FOR_MS = 1000;
const MB = 1024 * 1024;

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
  reserveDiskMb: number;
  logger: Logger;
  /** Aborts when the worker is told to stop. */
  stopping: AbortSignal;
}

/** Takes an order or passes it up, runs it, and keeps the coordinator informed meanwhile. */
export class OrderRunner {
  private readonly attempts = new Set<Promise<unknown>>();
  private promisedDiskBytes = 0;

  constructor(
    private readonly parts: WorkerParts,
    private readonly cache = new JobCache(),
  ) {}

  /** `lockLost` aborts when BullMQ can no longer renew the order's lock. */
  async run(job: TaskJob, token: string | undefined, lockLost: AbortSignal | undefined): Promise<Outcome> {
    const message = job.data;
    if (!message.order || !(await this.isWanted(message))) return { state: 'returned' };
    const declined = await this.reasonToDecline(message);
    if (declined !== undefined) {
      await job.updateProgress({ state: 'waiting', declined } satisfies Heartbeat);
      await job.moveToDelayed(Date.now() + DECLINE_FOR_MS, token);
      throw new DelayedError();
    }

    const scope = abortScope(this.parts.stopping);
    lockLost?.addEventListener('abort', () => scope.abort(new Error('the lock was lost')));
    const progress = { done: 0 };
    const attempt = this.attempt(message, progress, scope.signal);
    // A stopped attempt may take a while to clear up, and the task need not wait for that.
    const returned = this.beat(job, progress, scope.signal).then((): Outcome => ({ state: 'returned' }));
    try {
      return await Promise.race([attempt, returned]);
    } finally {
      scope.abort(new Error('the attempt is no longer wanted'));
      scope.release();
    }
  }

  /** Resolves once the stopped attempts have cleared up. */
  async idle(): Promise<void> {
    await Promise.all(this.attempts);
  }

  private attempt(message: TaskMessage, progress: { done: number }, signal: AbortSignal): Promise<Outcome> {
    const { order, jobId } = message;
    const { workFor, attemptMark } = this.parts;
    // An order can be delivered twice, and no two attempts may share a folder.
    const id = `${order.id}-${randomBytes(3).toString('hex')}${attemptMark}`;
    const onProgress = (done: number) => Object.assign(progress, { done });
    const logger = this.parts.logger.child({ job: jobId });
    this.promisedDiskBytes += order.diskBytes;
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
    }).finally(() => {
      this.promisedDiskBytes -= order.diskBytes;
      this.attempts.delete(attempt);
    });
    this.attempts.add(attempt);
    return attempt;
  }

  /** Orders come through Redis, so the worker holds them to its own allow-list. */
  private async open(message: TaskMessage): ReturnType<JobCache['open']> {
    await this.parts.allowList.checkWrite(message.location);
    const opened = await this.cache.open(message);
    await checkTaskAllowed(this.parts, opened.job, message.order.task);
    return opened;
  }

  /** Ends when the attempt should. */
  private async beat(job: TaskJob, progress: { done: number }, signal: AbortSignal): Promise<void> {
    const { id: worker, lockMs: silenceMs, logger } = this.parts;
    for (let beat = 0; !signal.aborted; beat++) {
      try {
        await job.updateProgress({
          state: 'running',
          worker,
          done: progress.done,
          beat,
          silenceMs,
        } satisfies Heartbeat);
        if (!(await this.isWanted(job.data))) return;
      } catch (error) {
        // Redis has lost the order, so another will be sent.
        logger.warn(
          { job: job.data.jobId, task: taskIdOf(job.data.order.task), error: messageOf(error) },
          'cannot report',
        );
        return;
      }
      await sleep(Math.min(BEAT_EVERY_MS, silenceMs / 4), signal).catch(() => {});
    }
  }

  private async isWanted({ jobId, runId, order }: TaskMessage): Promise<boolean> {
    return (await this.parts.jobs.isWanted(jobId, runId)) && !(await this.parts.queues.isWithdrawn(order.id));
  }

  /** What the job must wait for, if this worker cannot serve the order. */
  private async reasonToDecline(message: TaskMessage): Promise<string | undefined> {
    const { id, sidecar, reserveDiskMb, allowCode } = this.parts;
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
    const room = (await freeBytes(sidecar.last.repositoryDir)) - reserveDiskMb * MB - this.promisedDiskBytes;
    if (order.diskBytes === 0 || order.diskBytes <= room) return undefined;
    return `a worker with ${Math.ceil(order.diskBytes / MB) + reserveDiskMb} MB of free scratch disk`;
  }
}
