import type { Logger } from '@shardwright/base';
import { ScratchIndex, type Sidecar } from '@shardwright/opensearch';
import type { JobState } from './job-state.js';
import { type Job, scratchPrefixOf } from './plan.js';

/** One try at a task: all that a stage is given, besides the sidecar or threads that it works with. */
export interface Attempt {
  id: string;
  job: Job;
  /** Holds the tasks that this one depends on, or gains them while it runs. */
  state: JobState;
  /** The only place in the store where it may write. */
  folder: string;
  maxRejected: number;
  signal: AbortSignal;
  logger: Logger;
  /** Reports how much of the task is done, in the unit of `JobState.sizeOf`. */
  onProgress(done: number): void;
}

/** Lends a uniquely named index on the sidecar, and removes it afterwards. */
export async function withScratchIndex<Result>(
  { id, job, signal }: Attempt,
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

export function blobKey(folder: string, name: string): string {
  return `${folder}/blobs/${name}`;
}
