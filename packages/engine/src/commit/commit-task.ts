import { type Logger, messageOf } from '@shardwright/base';
import { locationOf, missingObject, type Store } from '@shardwright/storage';
import type { Job, KindOf, Manifest } from '../graph/graph.js';
import { type Task, taskIdOf, taskOf } from '../graph/task.js';
import { readManifest } from './manifests.js';
import { folderOf, manifestKey, TEMPORARY } from './paths.js';
import { encodeRecord } from './stored-record.js';

/**
 * Offers an attempt as the outcome of its task, and says whether it won.
 * If this throws, the offer may still have been taken, so the attempt's files must stay.
 */
export async function commitTask(
  job: Job,
  kind: KindOf<object>,
  manifest: Manifest,
  logger: Logger,
): Promise<boolean> {
  const { store } = job;
  const key = manifestKey(manifest.task);
  if (await store.create(key, encodeRecord(manifest))) return true;
  // A write whose reply was lost is refused when it is sent again, so "taken" can mean "by us".
  const winner = await readManifest(job, kind, taskOf(manifest.task).number);
  if (!winner) throw missingObject(locationOf(store, key));
  if (winner.attempt !== manifest.attempt) await discard(store, folderOf(manifest), logger);
  return winner.attempt === manifest.attempt;
}

export async function isCommitted(store: Store, task: Task): Promise<boolean> {
  return (await store.size(manifestKey(taskIdOf(task)))) !== undefined;
}

/** Removes the attempts that lost a committed task. While a task is open, any attempt might still win it. */
export async function removeLosers(store: Store, winner: Manifest): Promise<void> {
  for (const name of await store.folders(`${TEMPORARY}/${winner.task}`)) {
    const folder = `${TEMPORARY}/${winner.task}/${name}`;
    if (folder !== folderOf(winner)) await store.removeFolder(folder);
  }
}

/** Removes files that nothing refers to. Failing to is never worth failing the work. */
export async function discard(store: Store, folder: string, logger: Logger): Promise<void> {
  await store
    .removeFolder(folder)
    .catch((error) => logger.warn({ folder, error: messageOf(error) }, 'clean-up failed'));
}
