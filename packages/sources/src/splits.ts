import { sum } from '@shardwright/core';

/** A byte range of one input file. It owns the lines that start inside it. */
export interface Piece {
  file: number;
  start: number;
  end: number;
}

/** The input of one partition task: part of a large file, or several small ones. */
export type Split = Piece[];

/** Cuts the files, laid end to end, into splits of about equal size and at most `maxBytes`. */
export function cutSplits(fileSizes: readonly number[], maxBytes: number): Split[] {
  const total = sum(fileSizes);
  const splitBytes = Math.ceil(total / Math.ceil(total / maxBytes));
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
