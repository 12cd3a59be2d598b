import { collect, sum } from '@shardwright/base';
import { FIRST_ROOT } from '@shardwright/opensearch';
import type { Store, StoredObject } from '@shardwright/storage';
import { readJobResult } from './job-result.js';
import { folderOf, JobState } from './job-state.js';
import { JOB_RECORDS, LOADED, MANIFESTS, TEMPORARY } from './paths.js';
import { readPlan } from './plan.js';

export interface CleanChoices {
  /** An unfinished job that has written nothing since this time is abandoned. */
  idleSince: number;
  dryRun: boolean;
}

export interface CleanedJob {
  location: string;
  state: 'finished' | 'unfinished' | 'abandoned';
  objects: number;
  bytes: number;
  /** Writes that were begun and never finished. A dry run does not count them. */
  drafts: number;
}

/** Removes the attempts that lost a committed task. While a task is open, any attempt might still win it. */
export async function removeLosers(state: JobState, taskId: string): Promise<void> {
  const { store } = state.job;
  const winner = state.manifestOf(taskId);
  if (!winner) return;
  for (const name of await store.folders(`${TEMPORARY}/${taskId}`)) {
    const folder = `${TEMPORARY}/${taskId}/${name}`;
    if (folder !== folderOf(winner)) await store.removeFolder(folder);
  }
}

/**
 * Removes what a job no longer needs. Returns undefined for a folder that is not a job's. An abandoned job is
 * emptied but for its plan, which the caller removes with the folder.
 */
export async function cleanJob(
  store: Store,
  { idleSince, dryRun }: CleanChoices,
): Promise<CleanedJob | undefined> {
  const finished = (await readJobResult(store)) !== undefined || (await store.size(LOADED)) !== undefined;
  const plan = await readPlan(store);
  if (!finished && !plan) return undefined;
  const objects = await collect(store.list(finished ? TEMPORARY : ''));
  const report = async (
    state: CleanedJob['state'],
    litter: StoredObject[],
    remove: () => Promise<unknown>,
  ) => {
    const drafts = dryRun
      ? 0
      : await store.removeDrafts(state === 'unfinished' ? idleSince : Number.POSITIVE_INFINITY);
    if (!dryRun) await remove();
    return {
      location: store.location,
      state,
      objects: litter.length,
      bytes: sum(litter.map(({ size }) => size)),
      drafts,
    };
  };
  if (finished || !plan) return report('finished', objects, () => store.removeFolder(TEMPORARY));

  // With its root written the snapshot may be in use, though _SUCCESS is missing.
  const isPublished = objects.some(({ key }) => !key.startsWith('_') && key.split('/')[1] === FIRST_ROOT);
  if (!isPublished && objects.every(({ modifiedAt }) => modifiedAt < idleSince)) {
    return report('abandoned', objects, async () => {
      // The manifests go first: if this is cut short, the job must not look further on than it is.
      await store.removeFolder(MANIFESTS);
      for (const folder of await store.folders(''))
        if (folder !== JOB_RECORDS) await store.removeFolder(folder);
    });
  }

  const state = await new JobState({ store, plan }).refresh();
  const taskOf = ({ key }: StoredObject) =>
    key.startsWith(`${TEMPORARY}/`) ? (key.split('/')[1] ?? '') : '';
  const lost = objects.filter((object) => {
    const winner = state.manifestOf(taskOf(object));
    return winner && !object.key.startsWith(`${folderOf(winner)}/`);
  });
  return report('unfinished', lost, async () => {
    for (const taskId of new Set(lost.map(taskOf))) await removeLosers(state, taskId);
  });
}
