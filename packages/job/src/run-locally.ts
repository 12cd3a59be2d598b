import os from 'node:os';
import {
  backoffMs,
  type Logger,
  mapConcurrently,
  type ProgressListener,
  ShardwrightError,
  sleep,
  sum,
} from '@shardwright/core';
import { type Sidecar, sweepSidecar } from '@shardwright/sidecar';
import { checkDefinition } from './check-definition.js';
import { commitJob } from './commit-job.js';
import { commitTask } from './commit-task.js';
import { type JobResult, readJobResult } from './job-result.js';
import { JobState } from './job-state.js';
import type { TaskKind } from './manifests.js';
import { PartitionThreads } from './partition/partition-threads.js';
import { newAttemptId } from './paths.js';
import { commitPlan, type Job, scratchPrefixOf } from './plan.js';
import { assertWithinRejectLimit } from './rejects.js';
import { runAttempt, stagesOn } from './run-attempt.js';
import { FORMAT_VERSION } from './stored-record.js';
import { type Task, taskIdOf, tasksOf } from './tasks.js';

const ATTEMPTS_PER_TASK = 3;

export interface LocalRun {
  /** Called only if work is left that needs it. */
  sidecar(): Promise<Sidecar>;
  maxRejected: number;
  logger: Logger;
  signal: AbortSignal | undefined;
  onProgress: ProgressListener;
}

/** Runs what is left of a job in this process. Its plan is written first, if it is new. */
export async function runLocally(planned: Job, run: LocalRun): Promise<JobResult> {
  const state = await new JobState(planned).refresh();
  if (state.readyTasks().length === 0) return commitJob(state, run);

  const threads = new PartitionThreads();
  try {
    const sidecar = await run.sidecar();
    const begun = state.find('check') ? state : await begin(planned, sidecar, run);
    await runTasks(begun, sidecar, threads, run).catch(async (error) => {
      // Another process may have finished the same job, and removed our files.
      if (!(await readJobResult(planned.store).catch(() => undefined))) throw error;
    });
    run.onProgress({ stage: 'committing' });
    const result = await commitJob(begun, run);
    await sweepSidecar(sidecar, scratchPrefixOf(planned));
    return result;
  } finally {
    await threads.close();
  }
}

/** The check comes before the plan, so a mistake in the mapping does not use up the job id. */
async function begin(planned: Job, sidecar: Sidecar, { signal, logger }: LocalRun): Promise<JobState> {
  const attempt = newAttemptId();
  const started = performance.now();
  const output = await checkDefinition({ id: attempt, job: planned, signal }, sidecar);
  const elapsedMs = Math.round(performance.now() - started);
  const job = await commitPlan(planned.store, planned.plan);
  await commitTask(
    job.store,
    { formatVersion: FORMAT_VERSION, task: 'check', attempt, elapsedMs, ...output },
    logger,
  );
  return new JobState(job).refresh();
}

async function runTasks(state: JobState, sidecar: Sidecar, threads: PartitionThreads, run: LocalRun) {
  const { maxRejected, logger } = run;
  const cores = os.availableParallelism();
  await assertWithinRejectLimit(state, maxRejected);
  for (let tasks = state.readyTasks(); tasks[0]; tasks = state.readyTasks()) {
    const { kind } = tasks[0];
    // At least two shards at a time, so that one is indexing while the other flushes and uploads.
    const limit = Math.min(
      tasks.length,
      kind === 'partition' ? threads.size : Math.max(2, Math.ceil(cores / 2)),
    );
    const lanes = Math.ceil((cores * 2) / limit);
    const stages = stagesOn({ sidecar: async () => sidecar, partitioner: threads, lanes });
    const report = progressOf(state, kind, run.onProgress);

    await mapConcurrently(tasks, { limit, signal: run.signal }, async (task, signal) => {
      const onProgress = (done: number) => report(task, done);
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
