import path from 'node:path';
import {
  type ErrorCode,
  hasCode,
  invalidSpec,
  type JsonObject,
  LONGEST_OUTAGE_MS,
  type RunOptions,
  ShardwrightError,
  sleep,
  stringifyJson,
} from '@shardwright/base';
import type { JobStatus, JobSummary, OperationResults } from '@shardwright/fleet';
import {
  hasEnded,
  jobIdFor,
  loadJobFiles,
  type OperationName,
  parseSubmittedSpec,
  type RetryOptions,
  resolveSpecPaths,
  type SubmitSpec,
} from '@shardwright/spec';
import { httpTransport } from './http-transport.js';
import type { Transport } from './transport.js';

/** How long a job that is being watched may be unknown, as after Redis restarts empty, or was never in reach. */
const PATIENCE_MS = 120_000;

/** Give `redis` or `coordinator`. */
export interface ClientOptions {
  redis?: string | undefined;
  /** A PEM file with the CA of the Redis server's certificate. */
  redisCa?: string | undefined;
  namespace?: string | undefined;
  /** The URL of a coordinator's HTTP API. */
  coordinator?: string | undefined;
  /** Default: SHARDWRIGHT_API_TOKEN. */
  token?: string | undefined;
}

export interface Client {
  /** Paths are made absolute, and the mapping, the transform and the other small files are read here. */
  submit(spec: SubmitSpec): Promise<JobStatus>;
  submit<Name extends OperationName>(spec: SubmitSpec<Name> & { operation?: Name }): Promise<JobStatus<Name>>;
  /** Here and below, the type argument names the job's operation, which gives its result's type. */
  status<Name extends OperationName = 'build'>(jobId: string): Promise<JobStatus<Name>>;
  /** Newest first. */
  list(limit?: number): Promise<JobSummary[]>;
  /** `job` is an id, or the folder of a job that Redis may have lost. */
  retry(job: string, options?: RetryOptions): Promise<JobStatus>;
  cancel(jobId: string): Promise<JobStatus>;
  /** Yields the job's status whenever it has changed, until the job ends. */
  watch<Name extends OperationName = 'build'>(
    jobId: string,
    options?: Pick<RunOptions, 'signal'>,
  ): AsyncIterable<JobStatus<Name>>;
  /** The job's result, or its error thrown. */
  wait<Name extends OperationName = 'build'>(
    jobId: string,
    options?: Pick<RunOptions, 'signal' | 'onProgress'>,
  ): Promise<OperationResults[Name]>;
  close(): void;
}

export async function createClient(options: ClientOptions): Promise<Client> {
  const transport = await transportFor(options);

  // A job that we have seen may be missing for a moment, until its coordinator writes it back to an empty Redis.
  const underWay = new Set<string>();
  const noted = (status: JobStatus): JobStatus => {
    if (hasEnded(status)) underWay.delete(status.jobId);
    else underWay.add(status.jobId);
    return status;
  };

  async function* watch(jobId: string, { signal }: RunOptions = {}): AsyncIterable<JobStatus> {
    let last: string | undefined;
    for (let seenAt = Date.now(); ; await sleep(transport.pollMs, signal)) {
      const status = await transport.status(jobId).then(noted, (error) => {
        const mayPass = error.retryable || (underWay.has(jobId) && hasCode(error, 'UNKNOWN_JOB'));
        const patienceMs = error.retryable && underWay.has(jobId) ? LONGEST_OUTAGE_MS : PATIENCE_MS;
        if (!mayPass || Date.now() - seenAt > patienceMs) throw error;
      });
      if (!status) continue;
      seenAt = Date.now();
      const text = stringifyJson(status);
      if (text !== last) yield status;
      last = text;
      if (hasEnded(status)) return;
    }
  }

  // Which operation a job has is known only at run time, so the type arguments are the caller's word.
  const client = {
    async submit(given: JsonObject) {
      const spec = parseSubmittedSpec(resolveSpecPaths(given, process.cwd()));
      const files = spec.operation === 'export' ? {} : await loadJobFiles(spec);
      // Chosen here, so that a call which is sent twice is one job.
      return transport.submit({ ...spec, ...files, jobId: jobIdFor(spec) }).then(noted);
    },
    status: transport.status,
    list: transport.list,
    retry: (job: string, choices: RetryOptions = {}) =>
      transport
        .retry(job.includes('/') && !job.includes('://') ? path.resolve(job) : job, choices)
        .then(noted),
    cancel: transport.cancel,
    watch,
    async wait(jobId: string, { signal, onProgress }: RunOptions = {}) {
      let last: JobStatus | undefined;
      for await (const status of watch(jobId, { signal })) {
        const { state, progress, waitingFor } = status;
        if (waitingFor) onProgress?.({ stage: `waiting for ${waitingFor}` });
        else if (last?.state !== 'committing') {
          if (progress) onProgress?.(progress);
          if (state !== 'running' && !hasEnded(status)) onProgress?.({ stage: state });
        }
        last = status;
      }
      if (last?.result)
        return {
          ...last.result,
          warnings: [...new Set([...(last.warnings ?? []), ...last.result.warnings])],
        };
      throw errorOf(jobId, last);
    },
    close: transport.close,
  };
  return client as Client;
}

function errorOf(jobId: string, status: JobStatus | undefined): ShardwrightError {
  const { code = 'CANCELLED', message = `Job ${jobId} was cancelled.` } = status?.error ?? {};
  return new ShardwrightError(code as ErrorCode, message);
}

async function transportFor({ redis, coordinator, token, ...access }: ClientOptions): Promise<Transport> {
  if (coordinator) return httpTransport(coordinator, token ?? process.env.SHARDWRIGHT_API_TOKEN);
  if (!redis) throw invalidSpec('Name the queue with --redis URL or --coordinator URL.');
  // Loaded here, so that programs which only build do not pay for it.
  const { redisTransport } = await import('./redis-transport.js');
  return redisTransport({ redis, ...access });
}
