import { sleep, sum } from '@shardwright/base';
import { type PackedBlock, unpackAll } from '@shardwright/documents';
import type { ScratchIndex, Sidecar, Writer } from '@shardwright/opensearch';
import type { IndexSettings } from '@shardwright/spec';
import { type BulkSender, batchOf } from './bulk-sender.js';
import { ColumnWriter } from './column-writer.js';
import { DirectSender } from './direct-sender.js';
import { loadRecords } from './load-records.js';
import { segmentsForPart } from './segment-budget.js';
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
  threads(): number;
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
  const { sidecar, index, writer, sender, threads, signal } = load;
  const first = writer === 'stock' ? sender : new DirectSender(sidecar.cluster, index.name, sender);
  const columns = new ColumnWriter(index, { onTaken: (count) => sender.tally(count, count), threads });
  if (writer !== 'columns' || !(await columns.start())) {
    await loadRecords(unpackAll(blocks), { sender: first, threads, signal });
    return {
      writer: writer === 'stock' ? writer : 'direct',
      slowWays: columns.slowWays,
      isMerging: () => isMerging(index),
    };
  }
  for await (const refused of columns.write(blocks))
    await sender.send(batchOf([...refused.records()]), signal);
  await loadRecords(columns.later(), { sender: first, threads, signal });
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
  { forceMerge, parts, settings }: { forceMerge: number | undefined; parts: number; settings: IndexSettings },
  signal: AbortSignal,
): Promise<void> {
  await index.broadcast('_refresh');
  let most = forceMerge && Math.floor(forceMerge / parts);
  if (parts > 1) {
    // The merge policy sees only this part, and would leave each as many segments as the whole shard may have.
    const sizes = (await segmentsOf(index)).map((segment) => segment.size_in_bytes);
    const allowed = segmentsForPart(settings, sum(sizes), parts);
    if (sizes.length > allowed) most = Math.min(most ?? allowed, allowed);
  }
  if (most !== undefined) await index.broadcast('_forcemerge', { max_num_segments: most });
  while (await loaded.isMerging()) await sleep(MERGE_POLL_MS, signal);
  if (most !== undefined) await index.broadcast('_refresh');
}

interface SegmentFacts {
  size_in_bytes: number;
  num_docs: number;
  deleted_docs: number;
  search: boolean;
}

/** Those that the last refresh has. */
export async function segmentsOf(index: ScratchIndex): Promise<SegmentFacts[]> {
  type Reply = {
    indices: Record<string, { shards: Record<string, { segments: Record<string, SegmentFacts> }[]> }>;
  };
  const { indices } = await index.call<Reply>('GET', '/_segments');
  return Object.values(indices[index.name]?.shards[0]?.[0]?.segments ?? {}).filter(({ search }) => search);
}
