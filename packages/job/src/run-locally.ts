import os from 'node:os';
import {
  backoffMs,
  hasCode,
  type Logger,
  mapConcurrently,
  type ProgressListener,
  ShardwrightError,
  sleep,
} from '@shardwright/base';
import { askPace } from '@shardwright/inputs';
import { type Sidecar, sweepSidecar } from '@shardwright/opensearch';
import type { Pace } from '@shardwright/spec';
import type { Store } from '@shardwright/storage';
import { LaneBudget } from './build/lane-budget.js';
import { commitJob } from './commit-job.js';
import { discard } from './commit-task.js';
import { JobProgress } from './job-progress.js';
import { type JobResult, readJobResult } from './job-result.js';
import { JobState } from './job-state.js';
import type { LiveInput } from './live-input.js';
import type { TaskKind } from './manifests.js';
import { PartitionThreads } from './partition/partition-threads.js';
import { JOB_RECORDS, MANIFESTS, TEMPORARY } from './paths.js';
import { commitPlan, inputBytesOf, type Job, type Plan, scratchPrefixOf } from './plan.js';
import { probeStore } from './probe-store.js';
import { assertWithinRejectLimit } from './rejects.js';
import { runAttempt, stagesOn } from './run-attempt.js';
import { assertSidecarServes } from './sidecar-needs.js';
import { readsInput, type Task, taskIdOf } from './tasks.js';

const ATTEMPTS_PER_TASK = 3;
/** Each takes scratch disk for its translog, its segments and their snapshot. */
const MOST_SHARDS_AT_ONCE = 4;

export interface LocalRun {
  /** Not called for a job that is finished. */
  sidecar(): Promise<Sidecar>;
  live: LiveInput;
  pace: Pace;
  maxRejected: number;
  logger: Logger;
  signal: AbortSignal | undefined;
  onProgress: ProgressListener;
}

/** Runs what is left of a job in this process. Its plan is written first, if it is new. */
export async function runLocally(planned: Job, run: LocalRun): Promise<JobResult> {
  const { store } = planned;
  if (await readJobResult(store)) return commitJob(new JobState(planned), run);

  const threads = new PartitionThreads(...readingOf(planned.plan));
  if (!planned.plan.transform) threads.warmUp();
  try {
    await probeStore(store, run.logger);
    const sidecar = await run.sidecar();
    assertSidecarServes(planned.plan, sidecar);
    const job = await commitPlan(store, planned.plan);
    if (job.plan.source) await askPace(store, run.pace);
    const state = await new JobState(job).refresh();
    await runTasks(state, sidecar, threads, run).catch(async (error) => {
      // Another process may have finished the same job, and removed our files.
      if (await readJobResult(store).catch(() => undefined)) return;
      // A plan that OpenSearch refuses can never run, and should not use up the job id.
      if (hasCode(error, 'INVALID_SPEC') && state.countCommitted('build') === 0)
        await abandonJob(store, run.logger);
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

/** Its cost in bytes of plain JSONL, and the threads that it takes to outrun the sidecar. */
function readingOf(plan: Plan): [cost: number, threads: number] {
  const cores = os.availableParallelism();
  const isPlain =
    plan.layout &&
    !plan.steps &&
    plan.readings.every(
      ({ format, compression }) => (format === 'jsonl' || format === 'elasticdump') && !compression,
    );
  return isPlain ? [inputBytesOf(plan), Math.ceil(cores / 4)] : [inputBytesOf(plan) * 8, cores];
}

async function abandonJob(store: Store, logger: Logger): Promise<void> {
  // The plan goes last: manifests without it could be taken for those of the next plan.
  await store.removeFolder(MANIFESTS);
  for (const folder of [TEMPORARY, JOB_RECORDS]) await discard(store, folder, logger);
}

async function runTasks(state: JobState, sidecar: Sidecar, threads: PartitionThreads, run: LocalRun) {
  const { maxRejected, logger } = run;
  const cores = os.availableParallelism();
  // At least two, so that one is indexing while the other flushes and uploads.
  const shardsAtOnce = Math.min(MOST_SHARDS_AT_ONCE, Math.max(2, cores >> 1));
  const lanes = new LaneBudget(cores);
  const stages = stagesOn({ sidecar: () => sidecar, partitioner: threads, lanes, live: run.live });
  const progress = new JobProgress(state);

  const runTask = async (task: Task, signal: AbortSignal) => {
    const onProgress = (done: number) => run.onProgress(progress.update(task, done).current());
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
    for (const step of progress.afterCommit(task)) run.onProgress(step);
    await assertWithinRejectLimit(state, maxRejected);
  };

  await assertWithinRejectLimit(state, maxRejected);
  run.onProgress(progress.current());
  const runAll = async (kind: TaskKind, signal: AbortSignal) => {
    // One split more than there are threads, to read while they work.
    const limit = readsInput(kind) ? threads.size + (state.job.plan.transform ? 0 : 1) : shardsAtOnce;
    for (const isTail of [false, true]) {
      await mapConcurrently(
        state.openTasks(kind).filter((task) => state.readsTail(task) === isTail),
        { limit, signal },
        runTask,
      );
    }
  };
  const sideBySide = (chains: TaskKind[][]) =>
    mapConcurrently(chains, { limit: chains.length, signal: run.signal }, async (chain, signal) => {
      for (const kind of chain) await runAll(kind, signal);
    });
  // The first shards start on the first spills, so the sidecar does not sit idle while the rest are written.
  if (state.job.plan.layout) await sideBySide([['template'], ['partition', 'mapping'], ['build']]);
  else for (const stage of state.stages()) await sideBySide(stage.map((kind) => [kind]));
}
