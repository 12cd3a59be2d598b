import {
  type AbortScope,
  abortScope,
  Bell,
  type Logger,
  messageOf,
  retry,
  ShardwrightError,
  sleep,
  stringifyJson,
  triesWithin,
} from '@shardwright/base';
import {
  commitJob,
  emptyBook,
  failureOf,
  JobState,
  type OrderBook,
  Scheduler,
  type SchedulerPolicy,
  TaskFailed,
} from '@shardwright/engine';
import {
  type ClaimedJob,
  describeWork,
  type JobRegistry,
  type JobStatus,
  type Lease,
  type TaskQueues,
  ThroughputMeter,
  ticketFor,
  type WorkerRegistry,
} from '@shardwright/fleet';
import { bookInMemory, describeWindow, isOpenAt, Pacer, readPace } from '@shardwright/inputs';
import type { BasePlan, OperationJob } from '@shardwright/operations';
import type { AllowList } from '@shardwright/spec';
import { type Patience, patienceOf } from '@shardwright/storage';
import type { CoordinatorMetrics } from './metrics.js';
import { sampleRejects } from './reject-sample.js';
import { setUpRun } from './set-up-run.js';

const STEP_EVERY_MS = 200;
const MOST_ORDERS_TO_HURRY_FOR = 32;
/** For setup and job commit. A store's outage is waited out below this, one request at a time. */
const MOST_FAILED_TRIES = triesWithin(90_000);
/** A waiting request says so before each try, and those are at most this far apart. */
const STORE_WAIT_SHOWN_MS = 13_000;
const FAULT = 'a fault to pass: ';

export interface CoordinatorParts {
  jobs: JobRegistry;
  workers: WorkerRegistry;
  queues: TaskQueues;
  allowList: AllowList;
  policy: SchedulerPolicy;
  lease: Lease;
  metrics: CoordinatorMetrics;
  /** What the workers run, for when none is up to say. */
  opensearchVersion: string | undefined;
  logger: Logger;
}

/** Why a coordinator lets go of a job that goes on without it. */
const HANDED_OVER = Symbol('handed over');
const CANCELLED = Symbol('cancelled');

/** One coordinator's turn at a job: it sets up, drives and commits, for as long as it holds the lease. */
export class JobTurn {
  private readonly scope: AbortScope = abortScope();
  private readonly logger: Logger;
  private status: JobStatus;
  private scheduling: { scheduler: Scheduler; job: OperationJob; state: JobState<BasePlan> } | undefined;
  private readonly orderEnded = new Bell();
  private storeWait: { what: string; at: number; during: JobStatus } | undefined;

  constructor(
    private readonly claimed: ClaimedJob,
    private readonly parts: CoordinatorParts,
  ) {
    this.logger = parts.logger.child({ job: claimed.run.jobId });
    this.status = claimed.status;
  }

  /** Has it take its next step at once, if the run is its own. */
  noteEnding(runId: string): void {
    if (runId === this.claimed.run.runId) this.orderEnded.ring();
  }

  handOver(): void {
    this.scope.abort(HANDED_OVER);
  }

  async run(): Promise<void> {
    const { jobs, lease } = this.parts;
    const { run } = this.claimed;
    const stopSyncing = new AbortController();
    const syncing = this.keepInSync(stopSyncing.signal);
    const ending = await this.work().catch((error) => this.endingAfter(this.scope.signal.reason ?? error));
    stopSyncing.abort();
    await syncing;
    if (!ending) return jobs.release(run.jobId, lease);

    const { scheduling } = this;
    await scheduling?.scheduler.stop();
    if (scheduling && ending.error?.code === 'BAD_RECORD') await this.noteRejects(scheduling.state);
    const work = scheduling && describeWork(scheduling.scheduler, scheduling.job);
    const status = {
      ...this.status,
      ...work,
      waitingFor: undefined,
      queue: undefined,
      throughput: undefined,
      ...ending,
      endedAt: new Date().toISOString(),
    };
    if ((await jobs.save(run, lease, { status })) === 'lost') return jobs.release(run.jobId, lease);
    this.parts.metrics.jobEnded(status);
    this.logger[ending.error ? 'error' : 'info']({ error: ending.error }, `job ${ending.state}`);
  }

  private async work(): Promise<Partial<JobStatus>> {
    const { run, book } = this.claimed;
    const { signal } = this.scope;
    const { logger } = this;
    logger.info(book ? 'job taken over' : 'job started');
    if (!book) this.status = { ...this.status, state: 'planning' };
    const { job, warnings } = await this.persevere(() =>
      setUpRun(run, book !== undefined, { ...this.parts, logger, signal, patience: this.patience() }),
    );
    const { name, isPaced } = job.operation;
    this.status = { warnings, ...this.status, operation: name === 'build' ? undefined : name };
    const state = new JobState<BasePlan>(job);
    const scheduler = this.createScheduler(state);
    this.scheduling = { scheduler, job, state };
    const pacer = isPaced(job.plan)
      ? new Pacer(() => readPace(job.store), bookInMemory(), logger)
      : undefined;
    const meter = new ThroughputMeter();
    for (; !(await this.persevere(() => scheduler.step())); await this.untilNextStep()) {
      await this.noteRejects(state);
      const work = describeWork(scheduler, job);
      const callsCluster = scheduler.book.open.some(({ order: { needs } }) => needs?.split || needs?.target);
      const pace = callsCluster ? await pacer?.current().catch(() => undefined) : undefined;
      const isHeld = pace && !isOpenAt(pace, new Date());
      this.status = {
        ...this.status,
        state: 'running',
        ...work,
        throughput: work.progress && meter.update(work.progress, Date.now()),
        ...(isHeld && { waitingFor: describeWindow(pace) }),
      };
    }
    await this.noteRejects(state);
    this.status = {
      ...this.status,
      state: 'committing',
      ...describeWork(scheduler, job),
      throughput: undefined,
    };
    const result = await this.persevere(() => commitJob(state, { logger, signal }));
    return { state: 'completed', result: result as JobStatus['result'] };
  }

  /** While orders wait in the queue, the workers have enough to do until the next poll. */
  private untilNextStep(): Promise<void> {
    const { open = [] } = this.scheduling?.scheduler.book ?? {};
    const { signal } = this.scope;
    return open.length > MOST_ORDERS_TO_HURRY_FOR
      ? sleep(STEP_EVERY_MS, signal)
      : this.orderEnded.wait(STEP_EVERY_MS, signal);
  }

  /** They are only for show, so a failure to read them does not fail the job. */
  private async noteRejects(state: JobState<BasePlan>): Promise<void> {
    const known = this.status.rejects;
    const rejects = await sampleRejects(state, known).catch((error) => {
      this.logger.warn({ error: messageOf(error) }, 'cannot read the rejected records');
      return { count: state.rejected, first: known?.first ?? [] };
    });
    this.status = { ...this.status, rejects };
  }

  private createScheduler(state: JobState<BasePlan>): Scheduler {
    const { run, book = emptyBook() } = this.claimed;
    const { queues, policy } = this.parts;
    const saveBook = async (current: OrderBook) => {
      await this.save({ book: stringifyJson(current) });
      this.scope.signal.throwIfAborted();
    };
    return new Scheduler(state, {
      executor: queues.executorFor(ticketFor(run, state.job.plan)),
      book,
      saveBook,
      policy,
      now: Date.now,
      logger: this.logger,
      observer: this.parts.metrics.observer,
    });
  }

  private patience(): Patience {
    const logging = patienceOf({ signal: this.scope.signal, logger: this.logger });
    return {
      ...logging,
      onWait: (what) => {
        logging.onWait?.(what);
        this.storeWait = { what, at: Date.now(), during: this.status };
      },
    };
  }

  /** A wait for the store is shown until the work has moved on. */
  private shownStatus(): JobStatus {
    const { status, storeWait } = this;
    const isWaiting = storeWait?.during === status && Date.now() - storeWait.at < STORE_WAIT_SHOWN_MS;
    return isWaiting ? { ...status, waitingFor: storeWait.what } : status;
  }

  /** Runs beside the work, which may spend an hour in one listing or commit. */
  private async keepInSync(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      await this.save({ status: this.shownStatus() }).catch((error) =>
        this.logger.warn({ error: messageOf(error) }, 'cannot save the job'),
      );
      await sleep(STEP_EVERY_MS, stop).catch(() => {});
    }
  }

  private async save(fields: { status?: JobStatus; book?: string }): Promise<void> {
    const reply = await this.parts.jobs.save(this.claimed.run, this.parts.lease, fields);
    if (reply !== 'held') this.scope.abort(reply === 'cancel' ? CANCELLED : HANDED_OVER);
  }

  private persevere<Result>(work: () => Promise<Result>): Promise<Result> {
    const { signal } = this.scope;
    const tryOnce = () => {
      signal.throwIfAborted();
      if (this.status.waitingFor?.startsWith(FAULT)) this.status = { ...this.status, waitingFor: undefined };
      return work();
    };
    return retry(tryOnce, {
      tries: MOST_FAILED_TRIES,
      signal,
      retries: (error) => failureOf(error).retryable,
      onRetry: (error) => {
        this.logger.warn({ error: messageOf(error) }, 'trying again');
        this.status = { ...this.status, waitingFor: FAULT + messageOf(error) };
      },
    });
  }

  private endingAfter(reason: unknown): Partial<JobStatus> | undefined {
    if (reason === HANDED_OVER) return undefined;
    if (reason === CANCELLED) return { state: 'cancelled' };
    if (!(reason instanceof ShardwrightError))
      this.logger.error({ stack: (reason as Error).stack }, 'unexpected error');
    const { code, message } = failureOf(reason);
    return {
      state: 'failed',
      error: { code, message, task: reason instanceof TaskFailed ? reason.task : undefined },
    };
  }
}
