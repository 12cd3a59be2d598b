import path from 'node:path';
import {
  type ErrorCode,
  hasCode,
  invalidSpec,
  type RunOptions,
  ShardwrightError,
  sleep,
  stringifyJson,
} from '@shardwright/base';
import { hasEnded, type JobStatus, type JobSummary } from '@shardwright/dispatch';
import type { JobResult } from '@shardwright/job';
import {
  loadJobFiles,
  newJobId,
  parseSubmittedSpec,
  type RetryOptions,
  resolveSpecPaths,
  type SubmitSpec,
} from '@shardwright/spec';
import { httpTransport } from './http-transport.js';
import type { Transport } from './transport.js';

export type { RetryOptions, SubmitSpec };

/** How long a job that is being watched may be out of reach, as while Redis or the coordinator restarts. */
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
  status(jobId: string): Promise<JobStatus>;
  /** Newest first. */
  list(limit?: number): Promise<JobSummary[]>;
  /** `job` is an id, or the folder of a job that Redis may have lost. */
  retry(job: string, options?: RetryOptions): Promise<JobStatus>;
  cancel(jobId: string): Promise<JobStatus>;
  /** Yields the job's status whenever it has changed, until the job ends. */
  watch(jobId: string, options?: Pick<RunOptions, 'signal'>): AsyncIterable<JobStatus>;
  /** The job's result, or its error thrown. */
  wait(jobId: string, options?: Pick<RunOptions, 'signal' | 'onProgress'>): Promise<JobResult>;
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
        if (!mayPass || Date.now() - seenAt > PATIENCE_MS) throw error;
      });
      if (!status) continue;
      seenAt = Date.now();
      const text = stringifyJson(status);
      if (text !== last) yield status;
      last = text;
      if (hasEnded(status)) return;
    }
  }

  return {
    async submit(given) {
      const spec = parseSubmittedSpec(resolveSpecPaths(given, process.cwd()));
      Object.assign(spec, await loadJobFiles(spec));
      // Chosen here, so that a call which is sent twice is one job.
      return transport.submit({ ...spec, jobId: spec.jobId ?? newJobId() }).then(noted);
    },
    status: transport.status,
    list: transport.list,
    retry: (job, choices = {}) =>
      transport
        .retry(job.includes('/') && !job.includes('://') ? path.resolve(job) : job, choices)
        .then(noted),
    cancel: transport.cancel,
    watch,
    async wait(jobId, { signal, onProgress } = {}) {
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
        return { ...last.result, warnings: [...(last.warnings ?? []), ...last.result.warnings] };
      throw errorOf(jobId, last);
    },
    close: transport.close,
  };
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
