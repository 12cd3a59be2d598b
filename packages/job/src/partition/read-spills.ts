import { collect, itemAt, range, sum } from '@shardwright/core';
import { locationOf } from '@shardwright/store';
import type { Attempt } from '../attempt.js';
import { comparePositions } from '../inputs.js';
import { folderOf } from '../job-state.js';
import type { Segment } from '../manifests.js';
import { type BlockCursor, readBlocks, type SpilledRecord } from './spill-format.js';

/** One index's part of one spill. */
export interface SpillSegment extends Segment {
  split: number;
  key: string;
  start: number;
}

type Reader = Pick<Attempt, 'job'>;

export function spillKey(folder: string, number: number): string {
  return `${folder}/spill${number === 0 ? '' : `-${number}`}`;
}

export function segmentsIn(spills: Segment[][], folder: string, split: number): SpillSegment[] {
  return spills.flatMap((segments, number) => {
    let end = 0;
    return segments.map((segment) => {
      const start = end;
      end += sum(segment.bytes) + (segment.newFields?.bytes ?? 0);
      return { ...segment, split, key: spillKey(folder, number), start };
    });
  });
}

/** An index's segments in input order, as their splits are committed. */
export async function* segmentsOf(
  { state, signal }: Attempt,
  { name }: { name: string },
): AsyncIterable<SpillSegment> {
  for (const split of state.job.plan.splits.keys()) {
    const manifest = await state.whenCommitted('partition', split, signal);
    yield* segmentsIn(manifest.spills, folderOf(manifest), split).filter(({ index }) => index === name);
  }
}

async function* blocksAt(
  { job: { store } }: Reader,
  { key, split }: SpillSegment,
  start: number,
  length: number,
) {
  if (length > 0)
    yield* readBlocks(store.read(key, { start, end: start + length }), split, locationOf(store, key));
}

export function blocksOf(reader: Reader, segment: SpillSegment, shard: number): AsyncIterable<BlockCursor> {
  return blocksAt(
    reader,
    segment,
    segment.start + sum(segment.bytes.slice(0, shard)),
    itemAt(segment.bytes, shard),
  );
}

async function* recordsIn(blocks: AsyncIterable<BlockCursor>, shard?: number): AsyncIterable<SpilledRecord> {
  for await (const cursor of blocks) {
    while (cursor.next())
      yield { entry: cursor.entry, position: cursor.position, flags: cursor.flags, shard };
  }
}

/** The first document with each field that the user's mapping lacks. */
export function firstsOf(reader: Reader, segment: SpillSegment): AsyncIterable<SpilledRecord> {
  return recordsIn(
    blocksAt(reader, segment, segment.start + sum(segment.bytes), segment.newFields?.bytes ?? 0),
  );
}

/** The records of all shards, merged back into input order. It holds the segment packed, and a block of each shard. */
export async function* recordsInOrder(
  { job: { store } }: Reader,
  segment: SpillSegment,
): AsyncIterable<SpilledRecord> {
  const { key, start, bytes, split } = segment;
  const packed = Buffer.concat(await collect(store.read(key, { start, end: start + sum(bytes) })));
  const heads: { record: SpilledRecord; rest: AsyncIterator<SpilledRecord> }[] = [];
  const queue = async (rest: AsyncIterator<SpilledRecord>) => {
    const { done, value: record } = await rest.next();
    if (done) return;
    const place = heads.findLastIndex((head) => comparePositions(head.record.position, record.position) > 0);
    heads.splice(place + 1, 0, { record, rest });
  };
  for (const shard of range(bytes.length)) {
    const from = sum(bytes.slice(0, shard));
    const blocks = readBlocks(
      [packed.subarray(from, from + itemAt(bytes, shard))],
      split,
      locationOf(store, key),
    );
    await queue(recordsIn(blocks, shard)[Symbol.asyncIterator]());
  }
  for (let head = heads.pop(); head; head = heads.pop()) {
    yield head.record;
    await queue(head.rest);
  }
}
