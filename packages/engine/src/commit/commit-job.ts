import type { Logger } from '@shardwright/base';
import type { Store } from '@shardwright/storage';
import type { GraphState, Job } from '../graph/graph.js';
import { discard } from './commit-task.js';
import { JOB_RECORDS, MANIFESTS, TEMPORARY } from './paths.js';

export interface CommitOptions {
  logger: Logger;
  signal?: AbortSignal | undefined;
}

/** Publishes a job whose tasks are all committed. It can be killed anywhere and run again, and several may run at once. */
export async function commitJob(state: GraphState, { logger, signal }: CommitOptions): Promise<unknown> {
  const { store, operation } = state.job;
  const result =
    (await operation.readResult(store)) ??
    (await operation.publish(state, signal).catch(async (error) => {
      // Another committer may have finished, and removed the files that we were reading.
      const finished = await operation.readResult(store);
      if (!finished) throw error;
      return finished;
    }));
  await clearIfFinished(state.job, logger);
  return result;
}

/** Also for an attempt that outlives its job, which is the last to know of the folders that it made again. */
export async function clearIfFinished({ store, operation }: Job, logger: Logger): Promise<void> {
  if ((await store.size(operation.marker).catch(() => undefined)) !== undefined)
    await discard(store, TEMPORARY, logger);
}

/** Frees the job's id, for a plan that can never run. */
export async function abandonJob(store: Store, logger: Logger): Promise<void> {
  // The plan goes last: manifests without it could be taken for those of the next plan.
  await store.removeFolder(MANIFESTS);
  for (const folder of [TEMPORARY, JOB_RECORDS]) await discard(store, folder, logger);
}
