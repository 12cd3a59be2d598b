import { digestOf } from '@shardwright/base';
import type { Attempt } from '@shardwright/engine';
import { ScratchIndex, type Sidecar } from '@shardwright/opensearch';
import type { Store } from '@shardwright/storage';

/** What the names of this job's indexes on a sidecar start with. */
export function scratchPrefixOf({ store }: { store: Store }): string {
  return `shardwright-${digestOf(store.location, 12)}-`;
}

/** Lends a uniquely named index on the sidecar, and removes it afterwards. */
export async function withScratchIndex<Result>(
  { id, job, signal }: Pick<Attempt, 'id' | 'job' | 'signal'>,
  sidecar: Sidecar,
  use: (index: ScratchIndex) => Promise<Result>,
): Promise<Result> {
  const index = new ScratchIndex(sidecar, scratchPrefixOf(job) + id, signal);
  try {
    return await use(index);
  } catch (error) {
    // Before the index goes, while a full disk is still full.
    throw await sidecar.diagnose(error);
  } finally {
    sidecar.inBackground(index.remove());
  }
}
