import { messageOf } from '@shardwright/base';
import type { Attempt, Job, TaskKind } from '../graph/graph.js';
import { type Task, taskIdOf } from '../graph/task.js';
import { clearIfFinished } from './commit-job.js';
import { commitTask, discard } from './commit-task.js';
import { manifestFor, unknownKind } from './manifests.js';
import { attemptFolder } from './paths.js';

/** Does the work of a task, writing only where its attempt may. */
export type Work = (kind: TaskKind, attempt: Attempt, args: unknown) => Promise<object>;

export type AttemptOptions = Omit<Attempt, 'folder'> & { args: unknown; work: Work };

/** Runs a task once and commits it: the one wrapper around all work. */
export async function runAttempt({ args, work, ...given }: AttemptOptions): Promise<void> {
  const { id, task, job, signal } = given;
  const kind = kindIn(job, task);
  const logger = given.logger.child({ task: taskIdOf(task), attempt: id });
  const folder = attemptFolder(taskIdOf(task), id);
  const started = performance.now();
  logger.debug('attempt started');
  let output: object;
  try {
    output = await work(kind, { ...given, folder, logger }, args);
    signal.throwIfAborted();
  } catch (error) {
    logger.info({ error: messageOf(error) }, signal.aborted ? 'attempt stopped' : 'attempt failed');
    await discard(job.store, folder, logger);
    await clearIfFinished(job, logger);
    throw error;
  }
  const elapsedMs = Math.round(performance.now() - started);
  const hasWon = await commitTask(
    job,
    kind,
    manifestFor(job, task, { attempt: id, elapsedMs }, output),
    logger,
  );
  if (!hasWon) await clearIfFinished(job, logger);
  logger.info({ elapsedMs }, hasWon ? 'attempt committed' : 'attempt lost to another');
}

export function kindIn(job: Job, task: Task): TaskKind {
  const kind = job.operation.kindsOf(job.plan).find(({ name }) => name === task.kind);
  if (kind) return kind;
  throw unknownKind(job, task.kind);
}
