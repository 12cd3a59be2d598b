// The .fdx file says where each chunk of stored fields starts, and with which document. Both rise steadily, so they are
// kept as deviations from a line. From Lucene 8.5 on, the lines themselves are in a third file, the .fdm.

import { range } from '@shardwright/base';
import { unzigzag } from '../snapshot/smile.js';
import { bigEndian, type DataInput, littleEndian, openFile, packedAt } from './data-input.js';

const OLD_INDEXES = {
  Lucene50StoredFieldsFastIndex: bigEndian(1),
  Lucene50StoredFieldsHighIndex: bigEndian(1),
};
const INDEXES = { Lucene85FieldsIndexIdx: bigEndian(0), Lucene90FieldsIndexIdx: littleEndian(0) };
const METAS = { Lucene85FieldsIndexMeta: bigEndian(0, 4), Lucene90FieldsIndexMeta: littleEndian(0, 1) };

/** Each takes a chunk's number. For the number after the last, they give where that one ends. */
export interface ChunkIndex {
  chunks: number;
  documentAt(chunk: number): number;
  offsetAt(chunk: number): number;
}

export function decodeOldChunkIndex(index: Buffer, id: string, documents: number): ChunkIndex {
  const { input } = openFile(index, OLD_INDEXES, id);
  const [firsts, offsets]: [number[], number[]] = [[], []];
  const readRow = (row: number[], count: number) => {
    const [first, step, bits] = [input.number(), input.number(), input.number()];
    const start = input.skip(Math.ceil((count * bits) / 8));
    for (const place of range(count)) {
      row.push(first + step * place + unzigzag(packedAt(index, start, bits, place, false)));
    }
  };
  input.number();
  for (let count = input.number(); count > 0; count = input.number()) {
    readRow(firsts, count);
    readRow(offsets, count);
  }
  const end = input.number();
  return {
    chunks: firsts.length,
    documentAt: (chunk) => firsts[chunk] ?? documents,
    offsetAt: (chunk) => offsets[chunk] ?? end,
  };
}

/** `readSettings` takes what the format of the stored fields keeps at the start of the .fdm. */
export function decodeChunkIndex(
  index: Buffer,
  meta: Buffer,
  id: string,
  readSettings: (input: DataInput) => void,
): ChunkIndex {
  openFile(index, INDEXES, id);
  const { input } = openFile(meta, METAS, id);
  readSettings(input);
  const [, shift, entries] = [input.int(), input.int(), input.int()];
  const readRow = () => {
    const start = input.long();
    const blocks = range(Math.ceil(entries / 2 ** shift)).map(() => ({
      least: input.long(),
      step: input.float(),
      offset: start + input.long(),
      bits: input.byte(),
    }));
    return (entry: number) => {
      const block = blocks[entry >>> shift];
      if (!block) throw new Error(`it has no chunk ${entry}`);
      const place = entry % 2 ** shift;
      // Lucene works the line out in 32-bit floats.
      const expected = block.least + Math.trunc(Math.fround(block.step * place));
      return expected + packedAt(index, block.offset, block.bits, place, input.isLittleEndian);
    };
  };
  return { chunks: entries - 1, documentAt: readRow(), offsetAt: readRow() };
}

/** The first chunk that starts at or after an offset. */
export function chunkFrom({ chunks, offsetAt }: ChunkIndex, offset: number): number {
  let [low, high] = [0, chunks];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (offsetAt(middle) < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}
