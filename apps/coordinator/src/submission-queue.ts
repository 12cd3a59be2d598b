import {
  digestOf,
  hasCode,
  isJsonObject,
  type Logger,
  messageOf,
  parseJson,
  ShardwrightError,
  sleep,
  stringifyJson,
} from '@shardwright/base';
import {
  bullOptions,
  type JobService,
  type JobStatus,
  jobSummarySchema,
  logBullError,
  type RedisLink,
} from '@shardwright/fleet';
import { hasEnded } from '@shardwright/spec';
import { type Job, UnrecoverableError, WaitingError, Worker } from 'bullmq';

const FOLLOW_EVERY_MS = 250;
/** Each holds its slot until its job ends, and does little meanwhile. */
const MOST_FOLLOWED = 1000;

/**
 * Serves the plain BullMQ queue. A message there is a spec: it is submitted, shows the job's progress, and
 * ends with the job's result or error. Returns a function that stops serving.
 */
export function serveSubmissionQueue(link: RedisLink, service: JobService, lockMs: number, logger: Logger) {
  const stopping = new AbortController();

  async function follow(message: Job, token?: string): Promise<unknown> {
    // A message comes again if its coordinator dies, and must not restart a job that has failed since.
    const admitted = isJsonObject(message.progress) ? String(message.progress.jobId) : undefined;
    let status = admitted ? await current(message, admitted) : await submit(message);
    for (let shown = ''; ; status = await current(message, status.jobId)) {
      const summary = jobSummarySchema.parse(status);
      if (stringifyJson(summary) !== shown) await message.updateProgress(summary);
      shown = stringifyJson(summary);
      // BullMQ cannot write a BigInt, which only the mapping may hold.
      if (status.result) return JSON.parse(stringifyJson(status.result));
      if (hasEnded(status))
        throw new UnrecoverableError(status.error?.message ?? `Job ${status.jobId} was cancelled.`);
      await sleep(FOLLOW_EVERY_MS);
      if (!stopping.signal.aborted) continue;
      await message.moveToWait(token);
      throw new WaitingError();
    }
  }

  function current(message: Job, jobId: string): Promise<JobStatus> {
    return service
      .status(jobId)
      .catch((error) => (hasCode(error, 'UNKNOWN_JOB') ? submit(message) : Promise.reject(error)));
  }

  async function submit(message: Job): Promise<JobStatus> {
    try {
      const spec = typeof message.data === 'string' ? parseJson(message.data) : message.data;
      const jobId = `queued-${digestOf([message.id, message.timestamp], 12)}`;
      return await service.submit(isJsonObject(spec) ? { jobId, ...spec } : spec);
    } catch (error) {
      if (!(error instanceof ShardwrightError || error instanceof SyntaxError)) throw error;
      // It may have been refused for holding a password.
      await message.updateData({});
      throw new UnrecoverableError(
        error instanceof SyntaxError ? 'The spec is not valid JSON.' : messageOf(error),
      );
    }
  }

  const worker = new Worker(link.submissionQueue, follow, {
    ...bullOptions(link),
    concurrency: MOST_FOLLOWED,
    lockDuration: lockMs,
    stalledInterval: lockMs,
    maxStalledCount: Number.MAX_SAFE_INTEGER,
  }).on('error', logBullError(logger));

  return async () => {
    const closed = worker.close();
    stopping.abort();
    await closed;
  };
}
