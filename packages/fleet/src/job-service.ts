import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { canonicalJson, invalidSpec, type JsonObject, ShardwrightError } from '@shardwright/base';
import {
  hasEnded,
  JOB_ID_PATTERN,
  jobIdFor,
  operationOf,
  parseSubmittedSpec,
  parseWith,
  type RetryOptions,
  readOptionsSchema,
  retryOptionsSchema,
  type SubmittedSpec,
  selectionSchema,
} from '@shardwright/spec';
import { jobLocation, openStore } from '@shardwright/storage';
import { type JobRegistry, type JobRun, queuedStatus } from './job-registry.js';
import type { JobStatus, JobSummary } from './job-status.js';

/** What users do with jobs. Every way in ends here: the CLI, the client, HTTP and the BullMQ queue. */
export class JobService {
  constructor(private readonly registry: JobRegistry) {}

  /** The same job id is the same job: if it runs or is done, nothing starts, and otherwise it resumes. */
  async submit(value: unknown): Promise<JobStatus> {
    const spec = parseSubmittedSpec(value);
    const jobId = jobIdFor(spec);
    const { outputCredentials } = spec;
    const operation = spec.operation === 'build' ? undefined : spec.operation;
    const maxRejected = spec.operation === 'export' ? undefined : spec.maxRejected;
    // An export's folder is its output itself, as with the command.
    const { location } = openStore(operation === 'export' ? spec.output : jobLocation(spec.output, jobId));
    return this.start(jobId, (known) => {
      if (!known || mayRestart(known.status))
        return { operation, location, spec, maxRejected, outputCredentials };
      const differences = differencesOf(known.run, location, spec);
      if (differences.length === 0) return undefined;
      throw new ShardwrightError(
        'SPEC_MISMATCH',
        `Job ${jobId} exists with a different spec: ${differences.join(', ')}. Use a new job id.`,
      );
    });
  }

  /** Runs the tasks that are not committed. `job` is an id, or the folder of a job that Redis may have lost. */
  async retry(job: string, options: RetryOptions = {}): Promise<JobStatus> {
    const choices = Object.fromEntries(
      Object.entries(parseWith(retryOptionsSchema, options)).filter(([, value]) => value !== undefined),
    );
    if (job.includes('/') && !path.isAbsolute(job) && !job.includes('://'))
      throw invalidSpec(`The path ${job} must be absolute.`);
    const location = job.includes('/') ? openStore(job).location : undefined;
    const jobId = path.basename(location ?? job);
    if (!JOB_ID_PATTERN.test(jobId)) throw unknownJob(jobId);
    return this.start(jobId, (known) => {
      if (!known) {
        if (!location) throw unknownJob(jobId);
        return { location, ...choices };
      }
      if (location && location !== known.run.location) {
        throw new ShardwrightError(
          'SPEC_MISMATCH',
          `Job ${jobId} is known at ${known.run.location}, not ${location}.`,
        );
      }
      return mayRestart(known.status) ? { ...known.run, ...choices } : undefined;
    });
  }

  async status(jobId: string): Promise<JobStatus> {
    const known = await this.registry.find(jobId);
    if (!known) throw unknownJob(jobId);
    return known.status;
  }

  list(limit = 100): Promise<JobSummary[]> {
    return this.registry.list(limit);
  }

  /** Workers stop its attempts at once. Its state follows when a coordinator has seen the request. */
  async cancel(jobId: string): Promise<JobStatus> {
    const status = await this.status(jobId);
    if (!hasEnded(status)) await this.registry.requestCancel(jobId);
    return status;
  }

  /** `decide` returns the run to start, or nothing to leave the job as it is. It is asked again after a race. */
  private async start(
    jobId: string,
    decide: (
      known: { run: JobRun; status: JobStatus } | undefined,
    ) => Pick<JobRun, 'location' | 'spec'> | undefined,
  ): Promise<JobStatus> {
    for (;;) {
      const known = await this.registry.find(jobId);
      const wanted = decide(known);
      if (!wanted) return known?.status ?? this.status(jobId);
      const run: JobRun = {
        ...wanted,
        formatVersion: 1,
        jobId,
        runId: randomUUID(),
        submittedAt: new Date().toISOString(),
      };
      if (await this.registry.begin(run, known?.run)) return queuedStatus(run);
    }
  }
}

function mayRestart({ state }: JobStatus): boolean {
  return state === 'failed' || state === 'cancelled';
}

const RESULT_FIELDS = [
  'input',
  'index',
  'shards',
  'mapping',
  'settings',
  'idField',
  'routingField',
  ...readOptionsSchema.keyof().options,
  ...selectionSchema.keyof().options,
  'steps',
  'transform',
  'pipeline',
  'pipelines',
  'templates',
  'shardBytes',
  'plugins',
  'analysisFiles',
  'forceMerge',
  'opensearchVersion',
  ...['as', 'since', 'fromNow', 'action', 'versionField', 'versionType'],
  ...['sample', 'targetQuery', 'ignoreFields', 'report', 'deletes', 'again'],
];

function differencesOf(run: JobRun, location: string, spec: SubmittedSpec): string[] {
  const operation = operationOf(spec);
  if (operationOf(run) !== operation && run.spec) return ['operation'];
  const [before, now]: (JsonObject | undefined)[] = [run.spec, spec];
  const differs = (field: string) =>
    before && canonicalJson([before[field]].flat()) !== canonicalJson([now?.[field]].flat());
  // A build only reads its target, which then has no part in the result.
  const fields = operation === 'build' ? RESULT_FIELDS : [...RESULT_FIELDS, 'target'];
  return [...(location === run.location ? [] : ['output']), ...fields.filter(differs)];
}

function unknownJob(jobId: string): ShardwrightError {
  const message = `No job ${JSON.stringify(jobId)} is known. If Redis has lost it, resume it from its folder: shardwright retry <output>/<jobId>`;
  return new ShardwrightError('UNKNOWN_JOB', message);
}
