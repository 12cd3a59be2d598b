import { sum } from '@shardwright/core';

/** A byte range of one input file. It owns the lines that start inside it. */
export interface Piece {
  file: number;
  start: number;
  end: number;
}

/** The input of one partition task: part of a large file, or several small ones. */
export type Split = Piece[];

/** A modest input is still shared among threads, as long as each gets enough to be worth a task. */
const LEAST_SPLITS = 4;
const LEAST_SPLIT_BYTES = 4 * 1024 * 1024;

/** Cuts the files, laid end to end, into splits of about equal size and at most `maxBytes`. */
export function cutSplits(fileSizes: readonly number[], maxBytes: number): Split[] {
  const total = sum(fileSizes);
  const count = Math.max(
    Math.ceil(total / maxBytes),
    Math.min(LEAST_SPLITS, Math.floor(total / LEAST_SPLIT_BYTES)),
  );
  const splitBytes = Math.ceil(total / count);
  const splits: Split[] = [];
  let room = 0;
  for (const [file, size] of fileSizes.entries()) {
    for (let start = 0; start < size; ) {
      if (room === 0) {
        splits.push([]);
        room = splitBytes;
      }
      const end = Math.min(size, start + room);
      splits.at(-1)?.push({ file, start, end });
      room -= end - start;
      start = end;
    }
  }
  return splits;
}
