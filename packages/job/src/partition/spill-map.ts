import type { ByteRange } from '@shardwright/storage';
import type { Segment } from '../manifests.js';

/** One index's part of one spill. */
export interface SpillSegment extends Pick<Segment, 'index' | 'newFields'> {
  split: number;
  key: string;
  start: number;
  /** Where each shard's blocks end, from `start`. */
  ends: Uint32Array;
}

export function spillKey(folder: string, number: number): string {
  return `${folder}/spill${number === 0 ? '' : `-${number}`}`;
}

export function lengthOf({ ends }: SpillSegment): number {
  return ends.at(-1) ?? 0;
}

/** Within the spill. */
export function rangeOf({ start, ends }: SpillSegment, shard: number): ByteRange {
  return { start: start + (ends[shard - 1] ?? 0), end: start + (ends[shard] ?? 0) };
}

function segmentsIn(spills: Segment[][], folder: string, split: number): SpillSegment[] {
  return spills.flatMap((segments, number) => {
    let start = 0;
    return segments.map(({ index, bytes, newFields }) => {
      const ends = new Uint32Array(bytes.length);
      for (let shard = 0, end = 0; shard < bytes.length; shard++) ends[shard] = end += bytes[shard] as number;
      const segment = { index, newFields, split, key: spillKey(folder, number), start, ends };
      start += lengthOf(segment) + (newFields?.bytes ?? 0);
      return segment;
    });
  });
}

/** What a job's partitions have spilled. It grows with splits times shards, so it keeps only 4 bytes for each. */
export class SpillMap {
  /** By index, then by shard. */
  readonly records = new Map<string, number[]>();
  readonly withNewFields = new Set<string>();
  bytes = 0;
  private readonly bySplit: SpillSegment[][] = [];

  add(spills: Segment[][], folder: string, split: number): void {
    this.bySplit[split] = segmentsIn(spills, folder, split);
    for (const segment of this.segmentsOf(split)) this.bytes += lengthOf(segment);
    for (const { index, records, newFields } of spills.flat()) {
      const totals = this.records.get(index) ?? [];
      for (let shard = 0; shard < records.length; shard++)
        totals[shard] = (totals[shard] ?? 0) + (records[shard] as number);
      this.records.set(index, totals);
      if (newFields) this.withNewFields.add(index);
    }
  }

  segmentsOf(split: number): SpillSegment[] {
    return this.bySplit[split] ?? [];
  }
}
