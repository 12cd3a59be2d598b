import os from 'node:os';
import {
  backoffMs,
  hasCode,
  itemAt,
  type Logger,
  mapConcurrently,
  type ProgressListener,
  ShardwrightError,
  sleep,
  sum,
} from '@shardwright/core';
import { type Sidecar, sweepSidecar } from '@shardwright/sidecar';
import type { Store } from '@shardwright/store';
import { commitJob } from './commit-job.js';
import { discard } from './commit-task.js';
import { type JobResult, readJobResult } from './job-result.js';
import { JobState } from './job-state.js';
import type { TaskKind } from './manifests.js';
import { PartitionThreads } from './partition/partition-threads.js';
import { JOB_RECORDS, MANIFESTS, TEMPORARY } from './paths.js';
import { commitPlan, type Job, scratchPrefixOf } from './plan.js';
import { assertWithinRejectLimit } from './rejects.js';
import { runAttempt, stagesOn } from './run-attempt.js';
import { type Task, taskIdOf, tasksOf } from './tasks.js';

const ATTEMPTS_PER_TASK = 3;
/** Each takes scratch disk for its translog, its segments and their snapshot. */
const MOST_SHARDS_AT_ONCE = 4;

export interface LocalRun {
  /** Not called for a job that is finished. */
  sidecar(): Promise<Sidecar>;
  maxRejected: number;
  logger: Logger;
  signal: AbortSignal | undefined;
  onProgress: ProgressListener;
}

/** Runs what is left of a job in this process. Its plan is written first, if it is new. */
export async function runLocally(planned: Job, run: LocalRun): Promise<JobResult> {
  const { store } = planned;
  if (await readJobResult(store)) return commitJob(new JobState(planned), run);

  const threads = new PartitionThreads(sum(planned.plan.files.map(({ size }) => size)));
  try {
    const sidecar = await run.sidecar();
    const job = await commitPlan(store, planned.plan);
    const state = await new JobState(job).refresh();
    await runTasks(state, sidecar, threads, run).catch(async (error) => {
      // Another process may have finished the same job, and removed our files.
      if (await readJobResult(store).catch(() => undefined)) return;
      // A plan that OpenSearch refuses can never run, and should not use up the job id.
      if (hasCode(error, 'INVALID_SPEC') && !state.find('template')) await abandonJob(store, run.logger);
      throw error;
    });
    run.onProgress({ stage: 'committing' });
    const result = await commitJob(state, run);
    await sweepSidecar(sidecar, scratchPrefixOf(job));
    return result;
  } finally {
    await threads.close();
  }
}

async function abandonJob(store: Store, logger: Logger): Promise<void> {
  // The plan goes last: manifests without it could be taken for those of the next plan.
  await store.removeFolder(MANIFESTS);
  for (const folder of [TEMPORARY, JOB_RECORDS]) await discard(store, folder, logger);
}

async function runTasks(state: JobState, sidecar: Sidecar, threads: PartitionThreads, run: LocalRun) {
  const { maxRejected, logger } = run;
  const cores = os.availableParallelism();
  await assertWithinRejectLimit(state, maxRejected);
  for (let tasks = state.readyTasks(); tasks.length > 0; tasks = state.readyTasks()) {
    const { kind } = itemAt(tasks, tasks.length - 1);
    // At least two shards at a time, so that one is indexing while the other flushes and uploads.
    const most =
      kind === 'partition' ? threads.size + 1 : Math.min(MOST_SHARDS_AT_ONCE, Math.max(2, cores >> 1));
    const limit = Math.min(tasks.length, most);
    const lanes = Math.ceil((cores + 1) / limit);
    const stages = stagesOn({ sidecar: async () => sidecar, partitioner: threads, lanes });
    const report = progressOf(state, kind, run.onProgress);

    await mapConcurrently(tasks, { limit, signal: run.signal }, async (task, signal) => {
      const onProgress = (done: number) => task.kind === kind && report(task, done);
      for (let tries = 1; ; tries++) {
        try {
          await runAttempt(state, task, { stages, maxRejected, signal, logger, onProgress });
          break;
        } catch (error) {
          const passing = error instanceof ShardwrightError && error.retryable && !sidecar.isDead;
          if (!passing || signal.aborted || tries === ATTEMPTS_PER_TASK) throw error;
          logger.warn({ task: taskIdOf(task), error: error.message }, 'attempt failed; trying again');
          await sleep(backoffMs(tries, 250, 2000), signal);
        }
      }
      onProgress(state.sizeOf(task));
      await assertWithinRejectLimit(state, maxRejected);
    });
  }
}

/** Adds up the progress of the tasks of one kind, those committed earlier included. */
function progressOf(state: JobState, kind: TaskKind, listener: ProgressListener) {
  if (kind !== 'partition' && kind !== 'build') {
    listener({ stage: 'writing the index metadata' });
    return () => {};
  }
  const tasks = tasksOf(state.job.plan, kind);
  const sizes = tasks.map((task) => state.sizeOf(task));
  const doneByTask = sizes.map((size, number) => (state.find(kind, number) ? size : 0));
  const total = sum(sizes);
  const unit = kind === 'partition' ? 'bytes' : 'records';
  let done = sum(doneByTask);
  listener({ stage: kind, done, total, unit });
  return ({ number }: Task, taskDone: number) => {
    done += taskDone - (doneByTask[number] ?? 0);
    doneByTask[number] = taskDone;
    listener({ stage: kind, done, total, unit });
  };
}
