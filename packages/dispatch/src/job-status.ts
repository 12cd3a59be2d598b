import { JobProgress, jobResultSchema, taskIdOf } from '@shardwright/job';
import { z } from 'zod';
import type { JobDriver } from './job-driver.js';
import { shardStatesOf } from './shard-states.js';

const time = z.iso.datetime();

export const jobSummarySchema = z.object({
  formatVersion: z.literal(1),
  jobId: z.string(),
  state: z.enum(['queued', 'planning', 'running', 'committing', 'completed', 'failed', 'cancelled']),
  location: z.string().describe("the job's folder"),
  submittedAt: time,
  endedAt: time.optional(),
  progress: z
    .object({ stage: z.string(), done: z.number(), total: z.number(), unit: z.enum(['bytes', 'records']) })
    .optional(),
  throughput: z
    .object({ perSecond: z.number(), secondsLeft: z.number().optional() })
    .optional()
    .describe("of the current stage, in the progress's unit, over the last five minutes"),
  queue: z
    .object({ waiting: z.int(), running: z.int() })
    .optional()
    .describe('tasks that could start now, and attempts under way'),
  waitingFor: z.string().optional().describe('why no worker has taken its tasks'),
  error: z.object({ code: z.string(), message: z.string(), task: z.string().optional() }).optional(),
});

export const jobStatusSchema = jobSummarySchema.extend({
  tasks: z
    .record(z.string(), z.object({ total: z.int(), committed: z.int() }))
    .optional()
    .describe('by kind'),
  attempts: z
    .array(
      z.object({
        task: z.string(),
        worker: z.string().optional(),
        speculative: z.boolean(),
        state: z.enum(['running', 'committed', 'overtaken', 'failed', 'returned', 'lost', 'stopped']),
        startedAt: time.optional(),
        endedAt: time.optional(),
        error: z.string().optional(),
      }),
    )
    .optional()
    .describe('the last 200 that ended, then those that run'),
  shards: z
    .array(z.object({ index: z.string(), states: z.string() }))
    .optional()
    .describe(
      'for the first 1,000 indexes, a letter a shard: waiting, running, speculated, failed, committed',
    ),
  rejects: z
    .object({
      count: z.int(),
      first: z.array(z.object({ place: z.string(), reason: z.string(), record: z.string().optional() })),
    })
    .optional()
    .describe('the records that committed tasks set aside, with the start of up to 50'),
  warnings: z.array(z.string()).optional(),
  result: jobResultSchema.optional().describe('the content of _SUCCESS'),
});

export type JobSummary = z.infer<typeof jobSummarySchema>;
export type JobStatus = z.infer<typeof jobStatusSchema>;

export function hasEnded({ state }: JobSummary): boolean {
  return state === 'completed' || state === 'failed' || state === 'cancelled';
}

/** The part of a job's status that its driver knows. */
export function describeWork(
  driver: JobDriver,
): Pick<JobStatus, 'progress' | 'queue' | 'tasks' | 'shards' | 'attempts' | 'waitingFor'> {
  const { state, ledger } = driver;
  const iso = (ms: number | undefined) => (ms === undefined ? undefined : new Date(ms).toISOString());
  const tasks = state
    .stages()
    .flat()
    .flatMap((kind) => {
      const total = state.tasksOf(kind).length;
      const isShown = total > 0 || kind === 'template' || kind === 'partition' || kind === 'build';
      return isShown ? [[kind, { total, committed: total - state.openTasks(kind).length }]] : [];
    });
  const running = ledger.open.flatMap(({ order, running }) => (running ? [{ order, ...running }] : []));
  const progress = new JobProgress(state);
  for (const { order, done } of running) progress.update(order.task, done);
  return {
    progress: progress.current(),
    queue: {
      waiting: Math.max(
        0,
        driver.readyTasks - new Set(running.map(({ order }) => taskIdOf(order.task))).size,
      ),
      running: running.length,
    },
    tasks: Object.fromEntries(tasks),
    shards: shardStatesOf(state, ledger),
    attempts: [
      ...ledger.ended.map(({ outcome, startedAt, endedAt, ...rest }) => ({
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
    waitingFor: running.length > 0 || ledger.open.length === 0 ? undefined : reasonToWait(driver),
  };
}

function reasonToWait({ workers, ledger, state }: JobDriver): string | undefined {
  if (workers.length === 0) return `a worker with OpenSearch ${state.job.plan.opensearchVersion}`;
  return ledger.open.find(({ declined }) => declined)?.declined;
}
