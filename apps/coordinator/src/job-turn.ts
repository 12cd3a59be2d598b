import {
  type AbortScope,
  abortScope,
  type Logger,
  messageOf,
  ShardwrightError,
  sleep,
  stringifyJson,
} from '@shardwright/base';
import {
  type DispatchPolicy,
  describeWork,
  emptyLedger,
  failureOf,
  JobDriver,
  type JobStatus,
  type Ledger,
  retryWaitMs,
  TaskFailed,
  ThroughputMeter,
} from '@shardwright/dispatch';
import type { ClaimedJob, JobRegistry, Lease, TaskQueues, WorkerRegistry } from '@shardwright/fleet';
import { bookInMemory, describeWindow, isOpenAt, Pacer, readPace } from '@shardwright/inputs';
import { commitJob, componentsNeededBy, type Job, JobState } from '@shardwright/job';
import type { AllowList } from '@shardwright/spec';
import type { CoordinatorMetrics } from './metrics.js';
import { sampleRejects } from './reject-sample.js';
import { setUpRun } from './set-up-run.js';

const STEP_EVERY_MS = 200;
/** With the default delay, about a minute and a half of a store or target that does not answer. */
const MOST_FAILED_TRIES = 8;

export interface CoordinatorParts {
  jobs: JobRegistry;
  workers: WorkerRegistry;
  queues: TaskQueues;
  allowList: AllowList;
  policy: DispatchPolicy;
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
  private driver: JobDriver | undefined;

  constructor(
    private readonly claimed: ClaimedJob,
    private readonly parts: CoordinatorParts,
  ) {
    this.logger = parts.logger.child({ job: claimed.run.jobId });
    this.status = claimed.status;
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

    await this.driver?.stop();
    if (this.driver && ending.error?.code === 'BAD_RECORD') await this.noteRejects(this.driver.state);
    const work = this.driver && describeWork(this.driver);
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
    const { run, ledger } = this.claimed;
    const { signal } = this.scope;
    const { logger } = this;
    logger.info(ledger ? 'job taken over' : 'job started');
    if (!ledger) this.status = { ...this.status, state: 'planning' };
    const { job, warnings } = await this.persevere(() =>
      setUpRun(run, ledger !== undefined, { ...this.parts, logger, signal }),
    );
    this.status = { warnings, ...this.status };

    const maxRejected = run.maxRejected ?? job.plan.maxRejected;
    const driver = this.createDriver(job, maxRejected);
    this.driver = driver;
    const pacer = job.plan.source && new Pacer(() => readPace(job.store), bookInMemory(), logger);
    const meter = new ThroughputMeter();
    for (; !(await this.persevere(() => driver.step())); await sleep(STEP_EVERY_MS, signal)) {
      await this.noteRejects(driver.state);
      const work = describeWork(driver);
      const pace =
        work.progress?.unit === 'bytes' ? await pacer?.current().catch(() => undefined) : undefined;
      const isHeld = pace && !isOpenAt(pace, new Date());
      this.status = {
        ...this.status,
        state: 'running',
        ...work,
        throughput: work.progress && meter.update(work.progress, Date.now()),
        ...(isHeld && { waitingFor: describeWindow(pace) }),
      };
    }
    await this.noteRejects(driver.state);
    this.status = { ...this.status, state: 'committing', ...describeWork(driver), throughput: undefined };
    return {
      state: 'completed',
      result: await this.persevere(() => commitJob(driver.state, { maxRejected, logger, signal })),
    };
  }

  /** They are only for show, so a failure to read them does not fail the job. */
  private async noteRejects(state: JobState): Promise<void> {
    const known = this.status.rejects;
    const rejects = await sampleRejects(state, known).catch((error) => {
      this.logger.warn({ error: messageOf(error) }, 'cannot read the rejected records');
      return { count: state.rejectedSoFar(), first: known?.first ?? [] };
    });
    this.status = { ...this.status, rejects };
  }

  private createDriver(job: Job, maxRejected: number): JobDriver {
    const { run, ledger = emptyLedger() } = this.claimed;
    const { queues, policy } = this.parts;
    const { jobId, runId, location, outputCredentials } = run;
    const { planId, opensearchVersion, inputCredentials } = job.plan;
    const ticket = {
      jobId,
      runId,
      location,
      planId,
      opensearchVersion,
      maxRejected,
      inputCredentials,
      outputCredentials,
      runsCode: job.plan.transform !== undefined,
      runsPipelines: job.plan.pipelines !== undefined,
      components: componentsNeededBy(job.plan),
    };
    const saveLedger = async (current: Ledger) => {
      await this.save({ ledger: stringifyJson(current) });
      this.scope.signal.throwIfAborted();
    };
    const dispatch = queues.dispatchFor(ticket);
    return new JobDriver(new JobState(job), {
      dispatch,
      ledger,
      saveLedger,
      policy,
      maxRejected,
      now: Date.now,
      logger: this.logger,
      observer: this.parts.metrics.observer,
    });
  }

  /** Runs beside the work, which may spend an hour in one listing or commit. */
  private async keepInSync(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      await this.save({ status: this.status }).catch((error) =>
        this.logger.warn({ error: messageOf(error) }, 'cannot save the job'),
      );
      await sleep(STEP_EVERY_MS, stop).catch(() => {});
    }
  }

  private async save(fields: { status?: JobStatus; ledger?: string }): Promise<void> {
    const reply = await this.parts.jobs.save(this.claimed.run, this.parts.lease, fields);
    if (reply !== 'held') this.scope.abort(reply === 'cancel' ? CANCELLED : HANDED_OVER);
  }

  private async persevere<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      this.scope.signal.throwIfAborted();
      try {
        return await work();
      } catch (error) {
        const failure = failureOf(error);
        if (!failure.retryable || tries === MOST_FAILED_TRIES || this.scope.signal.aborted) throw error;
        this.logger.warn({ error: failure.message }, 'trying again');
        this.status = { ...this.status, waitingFor: `a fault to pass: ${failure.message}` };
        await sleep(retryWaitMs(this.parts.policy, tries - 1), this.scope.signal);
        this.status = { ...this.status, waitingFor: undefined };
      }
    }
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
