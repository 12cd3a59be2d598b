import { type BlockCursor, filterBlock, type PackedBlock } from '@shardwright/documents';
import type { Bands } from '../../shared/shuffle/catalog.js';
import { partitionShuffle } from '../../shared/shuffle/partition-task.js';
import { rangesOf, withBlocks } from '../../shared/shuffle/read-bands.js';
import type { SpillRange } from '../../shared/shuffle/spills.js';
import type { IndexRef, JobIndex } from '../outline.js';
import type { Part } from '../parts.js';
import type { BuildAttempt } from '../plan.js';

/** What a build task is told. */
export interface PartArgs extends Part {
  index: IndexRef;
  shard: number;
  /** How many its shard has. */
  parts: number;
  /** Whether different documents of the source can have come to one id. Undefined if the task starts too early to know. */
  mayOverwrite: boolean | undefined;
}

/** The records of one part in the spills. */
export class PartRecords {
  constructor(
    private readonly attempt: BuildAttempt,
    private readonly index: JobIndex,
    private readonly part: PartArgs,
  ) {}

  ranges(): AsyncIterable<SpillRange> {
    const { index, part } = this;
    const bands = part.bands.map((band) => part.shard * index.bands + band) as Bands;
    return rangesOf(this.attempt, partitionShuffle, { index: index.name, bands });
  }

  /** It knows as soon as one split has sent some. */
  async mayHaveAny(): Promise<boolean> {
    for await (const { records } of this.ranges()) if (records > 0) return true;
    return false;
  }

  /** In input order within each lane. `tally.records` becomes the number that the manifests promise. */
  async *blocks(
    tally = { records: 0 },
    onRange?: (range: SpillRange) => Promise<void>,
  ): AsyncIterable<PackedBlock> {
    const {
      share,
      lanes: [first, end],
    } = this.part;
    const isOurs = ({ lane }: BlockCursor) => {
      if (lane >= first && lane < end) return true;
      tally.records--;
      return false;
    };
    for await (const { range, blocks } of withBlocks(this.attempt.job.store, this.ranges())) {
      tally.records += range.records;
      await onRange?.(range);
      for await (const block of blocks) yield share < 1 ? filterBlock(block, isOurs) : block;
    }
  }
}
