import {
  type CompareResult,
  compareResultSchema,
  type ExportResult,
  exportResultSchema,
  type JobResult,
  jobResultSchema,
  type LoadResult,
  loadResultSchema,
} from '@shardwright/operations';
import { JOB_STATES, OPERATION_NAMES, type OperationName } from '@shardwright/spec';
import { z } from 'zod';

const time = z.iso.datetime();

export const jobSummarySchema = z.object({
  formatVersion: z.literal(1),
  jobId: z.string(),
  operation: z.enum(OPERATION_NAMES).optional().describe('absent for a build'),
  state: z.enum(JOB_STATES),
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
    .array(
      z.object({
        index: z.string(),
        states: z.string(),
        parts: z.array(z.int()).optional().describe('how many tasks build each shard, if any has several'),
      }),
    )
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
  result: z
    .union([jobResultSchema, exportResultSchema, loadResultSchema, compareResultSchema])
    .optional()
    .describe('what the command of that operation prints with --json'),
});

export type JobSummary = z.infer<typeof jobSummarySchema>;

export interface OperationResults {
  build: JobResult;
  export: ExportResult;
  load: LoadResult;
  compare: CompareResult;
}

/** Its result is typed as a build's, unless another operation is named. */
export type JobStatus<Name extends OperationName = 'build'> = Omit<
  z.infer<typeof jobStatusSchema>,
  'result'
> & {
  result?: OperationResults[Name] | undefined;
};
