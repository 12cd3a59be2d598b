import type { Sidecar } from '@shardwright/opensearch';
import { type Attempt, withScratchIndex } from '../attempt.js';
import { ColumnMismatch, ColumnWriter } from '../build/column-writer.js';
import { createShardIndex, writerFor } from '../build/shard-index.js';
import type { SlowWay } from '../build/slow-ways.js';
import type { DefinedIndex } from '../indexes.js';
import { blocksOfAllShards } from '../partition/read-spills.js';
import type { SpillSegment } from '../partition/spill-map.js';

/** Takes the sample of one index through the column writer, under the mapping that it came to. */
export async function slowWaysOf(
  attempt: Attempt,
  sidecar: Sidecar,
  index: DefinedIndex,
  segments: SpillSegment[],
): Promise<SlowWay[]> {
  const { writer, slowWays } = writerFor(attempt.job.plan, sidecar, index);
  if (writer !== 'columns') return slowWays;
  return withScratchIndex(attempt, sidecar, async (scratch) => {
    await createShardIndex(attempt, sidecar, scratch, index, writer);
    const columns = new ColumnWriter(scratch, { onTaken() {}, threads: () => 1 });
    try {
      // The records that it hands back are bad ones, which the dry run has found already.
      if (await columns.start()) for await (const _ of columns.write(blocksOfAllShards(attempt, segments)));
      return columns.slowWays;
    } catch (error) {
      if (error instanceof ColumnMismatch) return [error.asSlowWay()];
      throw error;
    }
  });
}
