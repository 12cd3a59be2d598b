import { Readable } from 'node:stream';
import { collect } from '@shardwright/base';
import { type ByteRange, locationOf } from '@shardwright/storage';
import type { Attempt } from '../attempt.js';
import { comparePositions } from '../inputs.js';
import { cutBlocks, type PackedBlock, type SpilledRecord, unpack } from './spill-format.js';
import { lengthOf, rangeOf, type SpillSegment } from './spill-map.js';

const PARTS_AHEAD = 32;
const MOST_BYTES_AHEAD = 512 * 1024;

type Reader = Pick<Attempt, 'job'>;

/** An index's segments in input order, as their splits are committed. */
export async function* segmentsOf(
  { state, signal }: Attempt,
  { name }: { name: string },
): AsyncIterable<SpillSegment> {
  for (const split of state.job.plan.splits.keys()) {
    await state.whenCommitted('partition', split, signal);
    yield* state.spills.segmentsOf(split).filter(({ index }) => index === name);
  }
}

async function* blocksAt({ job: { store } }: Reader, { key, split }: SpillSegment, range: ByteRange) {
  if (range.end > range.start) yield* cutBlocks(store.read(key, range), split, locationOf(store, key));
}

/**
 * A shard's part of each segment, in order. With many shards the parts are small, and one request after another
 * would leave the sidecar waiting for the store, so those are fetched ahead.
 */
export function partsOfShard(
  reader: Reader,
  segments: AsyncIterable<SpillSegment>,
  shard: number,
): AsyncIterable<{ segment: SpillSegment; blocks: AsyncIterable<PackedBlock> }> {
  const { store } = reader.job;
  const fetchIfSmall = async (segment: SpillSegment) => {
    const range = rangeOf(segment, shard);
    const length = range.end - range.start;
    if (length === 0 || length > MOST_BYTES_AHEAD)
      return { segment, blocks: blocksAt(reader, segment, range) };
    const chunks = await collect(store.read(segment.key, range));
    return { segment, blocks: cutBlocks(chunks, segment.split, locationOf(store, segment.key)) };
  };
  return Readable.from(segments).map(fetchIfSmall, { concurrency: PARTS_AHEAD });
}

async function* recordsIn(blocks: AsyncIterable<PackedBlock>, shard?: number): AsyncIterable<SpilledRecord> {
  for await (const block of blocks) for (const record of unpack(block).records()) yield { ...record, shard };
}

/** Shard after shard within each segment, which keeps the order of the records with one id. */
export async function* blocksOfAllShards(
  reader: Reader,
  segments: SpillSegment[],
): AsyncIterable<PackedBlock> {
  for (const segment of segments)
    yield* blocksAt(reader, segment, { start: segment.start, end: segment.start + lengthOf(segment) });
}

/** The first document with each field that the user's mapping lacks. */
export function firstsOf(reader: Reader, segment: SpillSegment): AsyncIterable<SpilledRecord> {
  const start = segment.start + lengthOf(segment);
  return recordsIn(blocksAt(reader, segment, { start, end: start + (segment.newFields?.bytes ?? 0) }));
}

/** The records of all shards, merged back into input order. It holds the segment packed, and a block of each shard. */
export async function* recordsInOrder(
  { job: { store } }: Reader,
  segment: SpillSegment,
): AsyncIterable<SpilledRecord> {
  const { key, start, ends, split } = segment;
  const packed = Buffer.concat(await collect(store.read(key, { start, end: start + lengthOf(segment) })));
  const heads: { record: SpilledRecord; rest: AsyncIterator<SpilledRecord> }[] = [];
  const queue = async (rest: AsyncIterator<SpilledRecord>) => {
    const { done, value: record } = await rest.next();
    if (done) return;
    const place = heads.findLastIndex((head) => comparePositions(head.record.position, record.position) > 0);
    heads.splice(place + 1, 0, { record, rest });
  };
  for (const [shard, end] of ends.entries()) {
    const blocks = cutBlocks([packed.subarray(ends[shard - 1] ?? 0, end)], split, locationOf(store, key));
    await queue(recordsIn(blocks, shard)[Symbol.asyncIterator]());
  }
  for (let head = heads.pop(); head; head = heads.pop()) {
    yield head.record;
    await queue(head.rest);
  }
}
