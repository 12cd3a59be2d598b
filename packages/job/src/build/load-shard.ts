import { sleep } from '@shardwright/base';
import type { ScratchIndex, Sidecar, Writer } from '@shardwright/opensearch';
import { type PackedBlock, unpackAll } from '../partition/spill-format.js';
import { type BulkSender, batchOf } from './bulk-sender.js';
import { ColumnWriter } from './column-writer.js';
import { DirectSender } from './direct-sender.js';
import { loadRecords } from './load-records.js';
import type { SlowWay } from './slow-ways.js';

const MERGE_POLL_MS = 100;

export interface ShardLoad {
  sidecar: Sidecar;
  /** Made for `writer`. */
  index: ScratchIndex;
  writer: Writer;
  /** It sends what no faster writer takes, and counts every record. */
  sender: BulkSender;
  /** How many of the sidecar's threads the shard may use now. */
  lanes(): number;
  signal: AbortSignal;
}

export interface LoadedShard {
  /** The one that ran. */
  writer: Writer;
  slowWays: SlowWay[];
  isMerging(): Promise<boolean>;
}

/** Indexes a shard's blocks, with the outcome of indexing their records one by one. */
export async function loadShard(blocks: AsyncIterable<PackedBlock>, load: ShardLoad): Promise<LoadedShard> {
  const { sidecar, index, writer, sender, lanes, signal } = load;
  const first = writer === 'stock' ? sender : new DirectSender(sidecar.cluster, index.name, sender);
  const columns = new ColumnWriter(index, { onTaken: (count) => sender.tally(count, count), threads: lanes });
  if (writer !== 'columns' || !(await columns.start())) {
    await loadRecords(unpackAll(blocks), { sender: first, lanes, signal });
    return {
      writer: writer === 'stock' ? writer : 'direct',
      slowWays: columns.slowWays,
      isMerging: () => isMerging(index),
    };
  }
  for await (const refused of columns.write(blocks))
    await sender.send(batchOf([...refused.records()]), signal);
  await loadRecords(columns.later(), { sender: first, lanes, signal });
  return { writer, slowWays: columns.slowWays, isMerging: () => columns.isMerging() };
}

async function isMerging(index: ScratchIndex): Promise<boolean> {
  type Stats = { _all: { primaries: { merges: { current: number } } } };
  return (await index.call<Stats>('GET', '/_stats/merge'))._all.primaries.merges.current > 0;
}

/** Merges that are still due would otherwise run on the target after the restore. */
export async function settleSegments(
  index: ScratchIndex,
  loaded: LoadedShard,
  forceMerge: number | undefined,
  signal: AbortSignal,
): Promise<void> {
  await index.broadcast('_refresh');
  if (forceMerge !== undefined) await index.broadcast('_forcemerge', { max_num_segments: forceMerge });
  while (await loaded.isMerging()) await sleep(MERGE_POLL_MS, signal);
}
