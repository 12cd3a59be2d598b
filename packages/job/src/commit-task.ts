import { type Logger, messageOf } from '@shardwright/base';
import { locationOf, missingObject, type Store } from '@shardwright/storage';
import { folderOf } from './job-state.js';
import { type Manifest, readManifest } from './manifests.js';
import { manifestKey } from './paths.js';
import type { Job } from './plan.js';
import { encodeRecord } from './stored-record.js';

/**
 * Offers an attempt as the outcome of its task, and returns the manifest of the attempt that won.
 * If this throws, the offer may still have been taken, so the attempt's files must stay.
 */
export async function commitTask(job: Job, manifest: Manifest, logger: Logger): Promise<Manifest> {
  const { store } = job;
  const key = manifestKey(manifest.task);
  if (await store.create(key, encodeRecord(manifest))) return manifest;
  // A write whose reply was lost is refused when it is sent again, so "taken" can mean "by us".
  const winner = await readManifest(job, key);
  if (!winner) throw missingObject(locationOf(store, key));
  if (winner.attempt !== manifest.attempt) await discard(store, folderOf(manifest), logger);
  return winner;
}

/** Removes files that nothing refers to. Failing to is never worth failing the work. */
export async function discard(store: Store, folder: string, logger: Logger): Promise<void> {
  await store
    .removeFolder(folder)
    .catch((error) => logger.warn({ folder, error: messageOf(error) }, 'clean-up failed'));
}
