import { sum } from '@shardwright/base';

/** A byte range of one of the plan's files. It owns the records that start inside it. */
export interface Piece {
  file: number;
  start: number;
  end: number;
  /** Set if the piece was cut at a record's start: the lines before it. */
  line?: number | undefined;
}

/** What one task reads: some of a large file, or several small ones. */
export type Split = Piece[];

const MIB = 1024 * 1024;

/**
 * The size of a split for an input of this size. Every shard reads from every split, so their number must stay
 * low: it is 1,024 from 32 GiB to 1 TiB, and never more than 4,096.
 */
export function splitBytesFor(inputBytes: number): number {
  return Math.ceil(Math.max(32 * MIB, Math.min(inputBytes / 1024, 1024 * MIB), inputBytes / 4096));
}

export function bytesOfSplit(pieces: Split): number {
  return sum(pieces.map(({ start, end }) => end - start));
}
