import { randomUUID } from 'node:crypto';
import { type Logger, messageOf, sleep } from '@shardwright/base';
import type { SchedulerPolicy } from '@shardwright/engine';
import {
  JobRegistry,
  JobService,
  listenForEndings,
  type RedisAccess,
  RedisLink,
  TaskQueues,
  WorkerRegistry,
} from '@shardwright/fleet';
import { AllowList, type AllowRules } from '@shardwright/spec';
import { type HttpOptions, serveHttp } from './http/server.js';
import { type CoordinatorParts, JobTurn } from './job-turn.js';
import { CoordinatorMetrics } from './metrics.js';
import { serveSubmissionQueue } from './submission-queue.js';

const CLAIM_EVERY_MS = 200;

export interface CoordinatorOptions extends RedisAccess, AllowRules, HttpOptions, Partial<SchedulerPolicy> {
  /** How long after a coordinator's death another takes its jobs. */
  leaseMs?: number | undefined;
  /** What the workers run, for a job that comes while none is up. */
  opensearchVersion?: string | undefined;
  logger: Logger;
}

export async function startCoordinator(
  options: CoordinatorOptions,
): Promise<{ url: string; stop(): Promise<void> }> {
  const {
    logger,
    opensearchVersion,
    leaseMs = 10_000,
    maxAttempts = 4,
    retryDelayMs = 1000,
    maxSpeculative = 4,
    speculateAfterMs = 10_000,
  } = options;
  const link = await RedisLink.open(options, logger);
  const jobs = new JobRegistry(link);
  const service = new JobService(jobs);
  const allowList = new AllowList(options);
  const metrics = new CoordinatorMetrics(link);
  const http = await serveHttp({ service, allowList, link, metrics }, options, logger).catch((error) => {
    link.close();
    throw error;
  });
  await link.warnOfEviction(logger);
  if (allowList.isOpen) {
    logger.warn(
      'No allow-list is set: whoever can write to Redis can have any path read or written, and HTTP takes no new jobs',
    );
  }

  const queues = new TaskQueues(link, logger);
  const policy = { maxAttempts, retryDelayMs, maxSpeculative, speculateAfterMs };
  const lease = { owner: randomUUID(), ms: leaseMs };
  const stopping = new AbortController();
  const driving = driveJobs(
    link,
    {
      jobs,
      workers: new WorkerRegistry(link),
      queues,
      allowList,
      policy,
      lease,
      metrics,
      opensearchVersion,
      logger,
    },
    stopping.signal,
  );
  const stopSubmissions = serveSubmissionQueue(link, service, leaseMs, logger);
  return {
    url: http.url,
    async stop() {
      stopping.abort();
      await Promise.all([driving, stopSubmissions(), http.close()]);
      await queues.close();
      link.close();
    },
  };
}

/** Takes up every active job that no coordinator holds. On stopping, it frees them for the others. */
async function driveJobs(link: RedisLink, parts: CoordinatorParts, stop: AbortSignal): Promise<void> {
  const turns = new Map<string, { turn: JobTurn; ended: Promise<unknown> }>();
  const warn = (job?: string) => (error: unknown) =>
    parts.logger.warn({ job, error: messageOf(error) }, 'cannot drive jobs');
  const stopListening = listenForEndings(link, (runId) => {
    for (const { turn } of turns.values()) turn.noteEnding(runId);
  });
  while (!stop.aborted) {
    for (const jobId of (await parts.jobs.activeJobIds().catch(warn())) ?? []) {
      const claimed = !turns.has(jobId) && (await parts.jobs.claim(jobId, parts.lease).catch(warn(jobId)));
      if (!claimed) continue;
      const turn = new JobTurn(claimed, parts);
      const ended = turn
        .run()
        .catch(warn(jobId))
        .finally(() => turns.delete(jobId));
      turns.set(jobId, { turn, ended });
    }
    await sleep(CLAIM_EVERY_MS, stop).catch(() => {});
  }
  stopListening();
  for (const { turn } of turns.values()) turn.handOver();
  await Promise.all([...turns.values()].map(({ ended }) => ended));
}
