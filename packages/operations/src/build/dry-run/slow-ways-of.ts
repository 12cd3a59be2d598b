import type { DefinedIndex, PackedBlock } from '@shardwright/documents';
import type { Sidecar } from '@shardwright/opensearch';
import type { BuildAttempt } from '../plan.js';
import { withScratchIndex } from '../scratch.js';
import { ColumnMismatch, ColumnWriter } from '../shard/column-writer.js';
import { createShardIndex, writerFor } from '../shard/shard-index.js';
import type { SlowWay } from '../shard/slow-ways.js';
import { blocksOfIndex, type SampleSpill } from './sample.js';

/** Takes the sample of one index through the column writer, under the mapping that it came to. */
export async function slowWaysOf(
  attempt: BuildAttempt,
  sidecar: Sidecar,
  index: DefinedIndex,
  spills: SampleSpill[],
): Promise<SlowWay[]> {
  const { writer, slowWays } = writerFor(attempt.job.plan, sidecar, index);
  if (writer !== 'columns') return slowWays;
  async function* blocks(): AsyncIterable<PackedBlock> {
    for (const spill of spills) yield* blocksOfIndex(spill, index.name);
  }
  return withScratchIndex(attempt, sidecar, async (scratch) => {
    await createShardIndex(attempt, sidecar, scratch, index, { writer });
    const columns = new ColumnWriter(scratch, { onTaken() {}, threads: () => 1 });
    try {
      // The records that it hands back are bad ones, which the dry run has found already.
      if (await columns.start()) for await (const _ of columns.write(blocks()));
      return columns.slowWays;
    } catch (error) {
      if (error instanceof ColumnMismatch) return [error.asSlowWay()];
      throw error;
    }
  });
}
