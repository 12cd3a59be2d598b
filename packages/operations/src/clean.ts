import { collect, sum } from '@shardwright/base';
import {
  folderOf,
  JOB_RECORDS,
  JobState,
  MANIFESTS,
  removeLosers,
  SUCCESS,
  TEMPORARY,
} from '@shardwright/engine';
import { FIRST_ROOT } from '@shardwright/opensearch';
import type { Store, StoredObject } from '@shardwright/storage';
import { readJobResult } from './build/result.js';
import { openJob } from './operations.js';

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

/**
 * Removes what a job no longer needs. Returns undefined for a folder that is not a job's. An abandoned job is
 * emptied but for its plan, which the caller removes with the folder.
 */
export async function cleanJob(
  store: Store,
  { idleSince, dryRun }: CleanChoices,
): Promise<CleanedJob | undefined> {
  const job = await openJob(store);
  const finished = (await store.size(job?.operation.marker ?? SUCCESS)) !== undefined;
  // Hadoop and Spark write a _SUCCESS too, so without a plan it must be that of a build.
  if (!job && !(finished && (await readJobResult(store)))) return undefined;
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
  if (finished || !job) return report('finished', objects, () => store.removeFolder(TEMPORARY));

  // With its root written the snapshot may be in use, though _SUCCESS is missing.
  const isPublished = objects.some(({ key }) => !key.startsWith('_') && key.split('/')[1] === FIRST_ROOT);
  // An export may be taken a batch at a time, weeks apart.
  if (
    !isPublished &&
    job.operation.name !== 'export' &&
    objects.every(({ modifiedAt }) => modifiedAt < idleSince)
  ) {
    return report('abandoned', objects, async () => {
      // The manifests go first: if this is cut short, the job must not look further on than it is.
      await store.removeFolder(MANIFESTS);
      for (const folder of await store.folders(''))
        if (folder !== JOB_RECORDS) await store.removeFolder(folder);
    });
  }

  const state = await new JobState(job).refresh();
  const winners = new Map([...state.manifests()].map((manifest) => [manifest.task, manifest]));
  const winnerOf = ({ key }: StoredObject) =>
    key.startsWith(`${TEMPORARY}/`) ? winners.get(key.split('/')[1] ?? '') : undefined;
  const lost = objects.filter((object) => {
    const winner = winnerOf(object);
    return winner && !object.key.startsWith(`${folderOf(winner)}/`);
  });
  return report('unfinished', lost, async () => {
    for (const winner of new Set(lost.map(winnerOf))) if (winner) await removeLosers(store, winner);
  });
}
