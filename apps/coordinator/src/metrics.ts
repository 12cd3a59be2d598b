import type { SchedulerObserver } from '@shardwright/engine';
import {
  JobRegistry,
  type JobSummary,
  MAIN_STAGES,
  Metrics,
  queueDepthOf,
  type RedisLink,
  WorkerRegistry,
} from '@shardwright/fleet';

const ACTIVE_STATES = ['queued', 'planning', 'running', 'committing'];
const JOB = ['job_id', 'stage', 'unit'];

/** The counters are of the jobs that this coordinator drives. The gauges are read from Redis, and so are of all. */
export class CoordinatorMetrics {
  private readonly metrics = new Metrics('shardwright');
  private readonly attempts = this.metrics.counter('attempts', 'Attempts that have ended', {
    stage: MAIN_STAGES,
    outcome: ['committed', 'overtaken', 'failed', 'returned', 'lost', 'stopped'],
  });
  private readonly retries = this.metrics.counter('retries', 'Tasks that were ordered again', {
    stage: MAIN_STAGES,
  });
  private readonly speculations = this.metrics.counter('speculations', 'Second attempts at slow tasks', {
    result: ['won', 'lost'],
  });
  private readonly ended = this.metrics.counter('jobs_ended', 'Jobs that have ended', {
    state: ['completed', 'failed', 'cancelled'],
  });
  private readonly redisUp = this.metrics.gauge('redis_up', 'Whether Redis answers');
  private readonly shared = {
    jobs: this.metrics.gauge('jobs', 'Jobs that have not ended', ['state']),
    tasks: this.metrics.gauge('tasks', 'Tasks that could start now, and attempts under way', ['state']),
    workers: this.metrics.gauge('workers', 'Live workers', ['opensearch_version']),
    done: this.metrics.gauge('job_done', "How much of a job's current stage is done", JOB),
    size: this.metrics.gauge('job_size', "How much a job's current stage has in all", JOB),
  };

  constructor(private readonly link: RedisLink) {}

  readonly observer: SchedulerObserver = {
    retried: ({ kind }) => this.retries.inc({ stage: kind }),
    ended: (task, { outcome, speculative }, state) => {
      this.attempts.inc({ stage: task.kind, outcome });
      if (speculative) this.speculations.inc({ result: outcome === 'committed' ? 'won' : 'lost' });
      if (outcome !== 'committed') return;
      const manifest = state.manifestOf(task);
      if (manifest)
        this.metrics.addTask(task.kind, manifest as object, state.sizeOf(task), manifest.elapsedMs);
    },
  };

  jobEnded({ state }: JobSummary): void {
    this.ended.inc({ state });
  }

  async render(): ReturnType<Metrics['render']> {
    const { link, shared } = this;
    const isUp = await link.isUp();
    const [jobs, workers] = isUp
      ? await Promise.all([new JobRegistry(link).active('summary'), new WorkerRegistry(link).list()])
      : [];
    this.redisUp.set(Number(isUp));
    // Without Redis they are left out: a zero would scale the workers away.
    for (const gauge of Object.values(shared)) gauge.reset();
    if (jobs) this.setJobs(jobs);
    for (const { opensearchVersion } of workers ?? []) shared.workers.labels(opensearchVersion).inc();
    return this.metrics.render();
  }

  private setJobs(jobs: JobSummary[]): void {
    const { shared } = this;
    for (const state of ACTIVE_STATES)
      shared.jobs.set({ state }, jobs.filter((job) => job.state === state).length);
    const depth = queueDepthOf(jobs);
    for (const state of ['waiting', 'running'] as const) shared.tasks.set({ state }, depth[state]);
    for (const { jobId, progress } of jobs) {
      if (!progress) continue;
      shared.done.labels(jobId, progress.stage, progress.unit).set(progress.done);
      shared.size.labels(jobId, progress.stage, progress.unit).set(progress.total);
    }
  }
}
