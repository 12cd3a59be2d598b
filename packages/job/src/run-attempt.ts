import { type Logger, messageOf } from '@shardwright/base';
import type { Sidecar } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';
import type { Attempt } from './attempt.js';
import { buildShard } from './build/build-shard.js';
import type { LaneBudget } from './build/lane-budget.js';
import { commitTask, discard } from './commit-task.js';
import type { JobState } from './job-state.js';
import type { Manifest, OutputOf, TaskKind } from './manifests.js';
import { agreeMapping } from './mapping/agree-mapping.js';
import { partitionSplit, type SplitTools, surveySplit } from './partition/partition-split.js';
import { attemptFolder, newAttemptId, SUCCESS, TEMPORARY } from './paths.js';
import { FORMAT_VERSION } from './stored-record.js';
import { checkDefinition, takeTemplate } from './take-template.js';
import { type Task, taskIdOf } from './tasks.js';

/** Does the work of a task, writing only in the attempt's folder. */
export type Stages = (task: Task, attempt: Attempt) => Promise<OutputOf<TaskKind>>;

/** The sidecar is asked for by each task, since a worker may have replaced its own. */
export interface Resources extends SplitTools {
  sidecar(): Sidecar;
  lanes: LaneBudget;
}

export function stagesOn(resources: Resources): Stages {
  const { sidecar, lanes } = resources;
  return async ({ kind, number }, attempt) => {
    switch (kind) {
      case 'check':
        return checkDefinition(attempt, sidecar());
      case 'survey':
        return surveySplit(attempt, number, resources);
      case 'partition':
        return partitionSplit(attempt, number, resources);
      case 'template':
        return takeTemplate(attempt, number, sidecar());
      case 'mapping':
        return agreeMapping(attempt, number, sidecar());
      case 'build':
        return buildShard(attempt, number, sidecar(), lanes);
    }
  };
}

export interface AttemptOptions {
  stages: Stages;
  maxRejected: number;
  signal: AbortSignal;
  logger: Logger;
  onProgress?(done: number): void;
  id?: string;
}

/** Runs a task once and commits it: the one wrapper around every stage. Returns the winning manifest. */
export async function runAttempt(state: JobState, task: Task, options: AttemptOptions): Promise<Manifest> {
  const { stages, maxRejected, signal, onProgress = () => {}, id = newAttemptId() } = options;
  const { job } = state;
  const taskId = taskIdOf(task);
  const logger = options.logger.child({ task: taskId, attempt: id });
  const folder = attemptFolder(taskId, id);
  const started = performance.now();
  logger.debug('attempt started');

  let output: OutputOf<TaskKind>;
  try {
    output = await stages(task, { id, job, state, folder, maxRejected, signal, logger, onProgress });
    signal.throwIfAborted();
  } catch (error) {
    logger.info({ error: messageOf(error) }, signal.aborted ? 'attempt stopped' : 'attempt failed');
    await discard(job.store, folder, logger);
    await clearIfFinished(job.store, logger);
    throw error;
  }
  const elapsedMs = Math.round(performance.now() - started);
  const manifest: Manifest = {
    formatVersion: FORMAT_VERSION,
    planId: job.plan.planId,
    task: taskId,
    attempt: id,
    elapsedMs,
    ...output,
  };
  const winner = await commitTask(job, manifest, logger);
  state.add(winner);
  if (winner.attempt !== id) await clearIfFinished(job.store, logger);
  logger.info({ elapsedMs }, winner.attempt === id ? 'attempt committed' : 'attempt lost to another');
  return winner;
}

/** An attempt that outlives its job is the last to know of the folders that it made again. */
async function clearIfFinished(store: Store, logger: Logger): Promise<void> {
  if ((await store.size(SUCCESS).catch(() => undefined)) !== undefined)
    await discard(store, TEMPORARY, logger);
}
