import { itemAt, range, sum } from '@shardwright/base';
import { cutBlocks, type PackedBlock, type Spill, withStarts } from '@shardwright/documents';
import { isSeekable, type Piece, type Reading, unitOf } from '@shardwright/inputs';
import type { BuildPlan } from '../plan.js';

const SAMPLE_BYTES = 4 * 1024 * 1024;
const PLACES = 16;
/** A row group is read whole, and may be hundreds of megabytes. */
const PARQUET_PLACES = 3;

export interface SampleChoice {
  /** Each with the share of the input that it stands for. */
  splits: { pieces: Piece[]; share: number }[];
  /** How much JSON to take of one piece. */
  pieceBytes: number;
}

/** Places spread evenly over the input. A file that cannot be entered midway is sampled from its start. */
export function chooseSample({ files, readings }: BuildPlan): SampleChoice {
  const total = sum(files.map(({ size }) => size));
  const whole = (file: number): Piece => ({ file, start: 0, end: itemAt(files, file).size });
  if (total <= SAMPLE_BYTES / PLACES || (total <= SAMPLE_BYTES && readings.every(isPlainText))) {
    return { splits: [{ pieces: range(files.length).map(whole), share: 1 }], pieceBytes: SAMPLE_BYTES };
  }
  const places = readings.some((reading) => unitOf(reading) === 'row') ? PARQUET_PLACES : PLACES;
  const splits: SampleChoice['splits'] = [];
  let file = 0;
  let before = 0;
  let untouched = 0;
  for (const place of range(places)) {
    const position = Math.floor((place * total) / places);
    while (before + itemAt(files, file).size <= position) before += itemAt(files, file++).size;
    const { size, reading } = itemAt(files, file);
    const pieces: Piece[] = [];
    if (canStartMidway(itemAt(readings, reading)) && size > SAMPLE_BYTES / PLACES) {
      pieces.push({
        file,
        start: position - before,
        end: Math.min(size, position - before + SAMPLE_BYTES / PLACES),
      });
    } else {
      for (
        let next = file, bytes = 0;
        next >= untouched && next < files.length && bytes < SAMPLE_BYTES / PLACES / 4;
        next++
      ) {
        pieces.push(whole(next));
        bytes += itemAt(files, next).size;
        untouched = next + 1;
      }
    }
    if (pieces.length > 0) splits.push({ pieces, share: 1 / places });
    else itemAt(splits, splits.length - 1).share += 1 / places;
  }
  return { splits, pieceBytes: SAMPLE_BYTES / splits.length };
}

function isPlainText(reading: Reading): boolean {
  return ['line', 'record'].includes(unitOf(reading)) && reading.compression === undefined;
}

function canStartMidway(reading: Reading): boolean {
  return (
    isSeekable(reading) && !reading.values && ['jsonl', 'elasticdump', 'segment'].includes(reading.format)
  );
}

/** A spill of the sample. It stays in memory. */
export interface SampleSpill extends Spill {
  split: number;
}

export async function* blocksOfIndex(
  { bytes, sections, split }: SampleSpill,
  index: string,
): AsyncIterable<PackedBlock> {
  for (const section of withStarts(sections).filter((one) => one.index === index))
    yield* cutBlocks(
      [Buffer.from(bytes.buffer, bytes.byteOffset + section.start, sum(section.bytes))],
      split,
      'a sample',
    );
}
