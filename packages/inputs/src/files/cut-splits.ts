import { mapConcurrently, sum } from '@shardwright/base';
import type { InputFile } from '@shardwright/storage';
import type { RangeReader } from '../input-record.js';
import type { Piece, Split } from '../splits.js';
import { formatOf, unitOf } from './formats/formats.js';
import { FrameCutter } from './frames.js';
import type { Reading } from './reading.js';
import { failureAt } from './text-records.js';
import { isSeekable } from './text-stream.js';

/** A modest input is still shared among threads, as long as each gets enough to be worth a task. */
const LEAST_SPLITS = 4;
const LEAST_SPLIT_BYTES = 4 * 1024 * 1024;
/** With this many files of a size there is work for all, and none is worth reading ahead to cut it. */
const ENOUGH_FILES = 64;

export interface FileToSplit {
  file: InputFile;
  reading: Reading;
  read: RangeReader;
}

/** Cuts the files, laid end to end, into splits of about equal size, and at most `maxBytes` where they can be cut. */
export async function cutSplits(
  files: FileToSplit[],
  maxBytes: number,
  signal?: AbortSignal,
): Promise<Split[]> {
  const total = sum(files.map(({ file }) => file.size));
  const count = Math.max(
    Math.ceil(total / maxBytes),
    Math.min(LEAST_SPLITS, Math.floor(total / LEAST_SPLIT_BYTES)),
  );
  const splitBytes = Math.ceil(total / count);
  const fixed = await mapConcurrently(files, { limit: 8, signal }, async (input, signal) => {
    const { file, reading } = input;
    if (isSeekable(reading) && !formatOf(reading).framerFor?.(reading, false)) return undefined;
    const isWorthCutting = isSeekable(reading) && file.size > Math.max(splitBytes, total / ENOUGH_FILES);
    return isWorthCutting ? cutAtRecords(input, splitBytes, signal) : [{ start: 0, end: file.size }];
  });

  const splits: Split[] = [];
  let room = 0;
  const add = (piece: Piece, needs: number) => {
    if (room < needs) {
      splits.push([]);
      room = splitBytes;
    }
    splits.at(-1)?.push(piece);
    room -= piece.end - piece.start;
  };
  for (const [
    file,
    {
      file: { size },
    },
  ] of files.entries()) {
    for (const piece of fixed[file] ?? []) add({ file, ...piece }, piece.end - piece.start);
    for (let start = 0, end = 0; !fixed[file] && start < size; start = end) {
      end = Math.min(size, start + (room > 0 ? room : splitBytes));
      add({ file, start, end }, 1);
    }
  }
  return splits;
}

/** Only a reading from the start can tell whether a line end is inside a record. This one parses nothing. */
async function cutAtRecords({ file, reading, read }: FileToSplit, bytes: number, signal: AbortSignal) {
  const framer = formatOf(reading).framerFor?.(reading, false);
  let piece = { start: 0, end: file.size, line: 0 };
  const pieces = [piece];
  if (!framer) return pieces;
  const cutter = new FrameCutter(framer, 0);
  try {
    for await (const chunk of read(0, file.size)) {
      signal.throwIfAborted();
      for (const frame of cutter.push(chunk)) {
        const isRecord = cutter.line > frame.line;
        if (!isRecord || cutter.offset - piece.start < bytes || cutter.offset === file.size) continue;
        piece.end = cutter.offset;
        piece = { start: cutter.offset, end: file.size, line: cutter.line };
        pieces.push(piece);
      }
    }
  } catch (problem) {
    throw failureAt(file, unitOf(reading), cutter.line, problem);
  }
  return pieces;
}
