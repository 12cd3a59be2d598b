import { sum } from '@shardwright/base';
import { readBlocks, type Spill, type SpilledRecord } from '@shardwright/job';

/** The records of a spill that was never stored, a block at a time. Each of its indexes has one shard. */
export async function* blocksIn(
  { bytes, segments }: Spill,
  split: number,
): AsyncIterable<{ index: string; records: SpilledRecord[] }> {
  let start = 0;
  for (const segment of segments) {
    const blocks = Buffer.from(bytes.buffer, bytes.byteOffset + start, sum(segment.bytes));
    start += blocks.length;
    for await (const cursor of readBlocks([blocks], split, 'a spill in memory')) {
      const records: SpilledRecord[] = [];
      while (cursor.next())
        records.push({ entry: cursor.entry, position: cursor.position, flags: cursor.flags });
      yield { index: segment.index, records };
    }
  }
}
