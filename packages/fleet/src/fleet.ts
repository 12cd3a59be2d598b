import { sum } from '@shardwright/base';
import { z } from 'zod';
import type { JobRegistry } from './job-registry.js';
import type { JobSummary } from './job-status.js';
import type { WorkerRegistry } from './worker-registry.js';

export const queueDepthSchema = z.object({
  waiting: z.int().describe('tasks that could start now'),
  running: z.int().describe('attempts under way'),
  total: z.int().describe('what to scale the workers on'),
});

export const workerViewSchema = z.object({
  id: z.string(),
  opensearchVersion: z.string(),
  attempts: z.array(z.object({ jobId: z.string(), task: z.string() })),
});

export type QueueDepth = z.infer<typeof queueDepthSchema>;
export type WorkerView = z.infer<typeof workerViewSchema>;

export function queueDepthOf(jobs: JobSummary[]): QueueDepth {
  const waiting = sum(jobs.map(({ queue }) => queue?.waiting ?? 0));
  const running = sum(jobs.map(({ queue }) => queue?.running ?? 0));
  return { waiting, running, total: waiting + running };
}

/** The live workers by id, each with what it runs. */
export async function describeWorkers(workers: WorkerRegistry, jobs: JobRegistry): Promise<WorkerView[]> {
  const views = new Map<string | undefined, WorkerView>();
  for (const { id, opensearchVersion } of await workers.list())
    views.set(id, { id, opensearchVersion, attempts: [] });
  for (const { jobId, attempts = [] } of await jobs.active('status')) {
    for (const { state, worker, task } of attempts)
      if (state === 'running') views.get(worker)?.attempts.push({ jobId, task });
  }
  return [...views.values()].sort((a, b) => a.id.localeCompare(b.id));
}
