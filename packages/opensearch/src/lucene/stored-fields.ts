// The .fdt file holds a segment's stored fields, among them _source, _id and _routing. It is a row of chunks, and each
// can be read by itself, which is what lets many tasks share one segment.
//
//   chunk      its first document; its count of documents, with flags; for each of them its count of fields, and then
//              for each its length; the packed documents
//   document   for each field: its number and type, and its value

import { type ChunkIndex, decodeChunkIndex, decodeOldChunkIndex } from './chunk-index.js';
import { COMPRESSIONS, type Unpack } from './compressions.js';
import { bigEndian, DataInput, littleEndian, openHeader, packedAt } from './data-input.js';

const FORMATS = {
  Lucene50StoredFieldsFastData: { ...bigEndian(1, 4), load: COMPRESSIONS.lz4 },
  Lucene50StoredFieldsHighData: { ...bigEndian(1, 4), load: COMPRESSIONS.deflate },
  Lucene87StoredFieldsFastData: { ...bigEndian(3, 4), load: COMPRESSIONS.lz4WithDictionary },
  Lucene87StoredFieldsHighData: { ...bigEndian(3, 4), load: COMPRESSIONS.deflateWithDictionary },
  Lucene90StoredFieldsFastData: { ...littleEndian(1), load: COMPRESSIONS.lz4WithDictionary },
  Lucene90StoredFieldsHighData: { ...littleEndian(1), load: COMPRESSIONS.deflateWithDictionary },
  // Elasticsearch 8.
  ZstdStoredFields814: { ...littleEndian(1), load: COMPRESSIONS.zstd },
  // OpenSearch's zstd and zstd_no_dict.
  CustomStoredFieldsZstd: { ...littleEndian(1), load: COMPRESSIONS.zstdWithDictionary },
  CustomStoredFieldsZstdNoDict: { ...littleEndian(1), load: COMPRESSIONS.zstdInBlocks },
};
const [TEXT, BYTES, INT, FLOAT, LONG, DOUBLE] = [0, 1, 2, 3, 4, 5];
const GROUP = 128;

/** No header of a .fdt file is longer. */
export const STORED_FIELDS_HEAD_BYTES = 128;

export interface Chunk {
  /** Its documents, one after another. */
  bytes: Buffer;
  /** Where each of them ends. */
  ends: number[];
}

export interface StoredFields extends ChunkIndex {
  /** `packed` is all from the chunk's offset to that of the next. The next call overwrites the result. */
  unpackChunk(chunk: number, packed: Buffer): Chunk;
}

/** Throws unless the stored fields that start so can be read. Returns whether they come with a .fdm file. */
export function needsMetaFile(head: Buffer, id: string): boolean {
  const { version, rule } = openHeader(head, FORMATS, id);
  return rule.isLittleEndian || version >= 2;
}

export async function openStoredFields(
  files: { head: Buffer; index: Buffer; meta: Buffer | undefined },
  { id, documents }: { id: string; documents: number },
): Promise<StoredFields> {
  const { input: head, version, rule } = openHeader(files.head, FORMATS, id);
  const { isLittleEndian } = rule;
  let sliceBytes = 0;
  const readSettings = (input: DataInput) => {
    sliceBytes = input.number();
    if (!isLittleEndian) input.number();
  };
  const hasSettingsInHead = !isLittleEndian && version < 3;
  if (hasSettingsInHead) readSettings(head);
  const index = files.meta
    ? decodeChunkIndex(files.index, files.meta, id, hasSettingsInHead ? () => {} : readSettings)
    : decodeOldChunkIndex(files.index, id, documents);
  const [first, last] = [index.documentAt(0), index.documentAt(index.chunks)];
  if (first !== 0 || last !== documents || index.offsetAt(0) !== head.at)
    throw new Error(`its chunks hold ${last - first} documents, and its segment counts ${documents}`);
  const flagBits = isLittleEndian || version >= 4 ? 2 : 1;
  const unpack: Unpack = await rule.load();

  let room = Buffer.alloc(0);

  function unpackChunk(chunk: number, packed: Buffer): Chunk {
    const input = new DataInput(packed, isLittleEndian);
    const [start, token] = [input.number(), input.number()];
    const count = token >>> flagBits;
    if (start !== index.documentAt(chunk) || start + count !== index.documentAt(chunk + 1))
      throw new Error('a chunk has other documents than its index says');
    readCounts(input, count);
    let length = 0;
    const ends = readCounts(input, count).map((own) => {
      length += own;
      return length;
    });
    if (room.length < length) room = Buffer.allocUnsafe(length + (length >>> 2));
    const bytes = room.subarray(0, length);
    // A chunk with a very large document is packed in slices.
    const step = token & 1 ? sliceBytes : length;
    for (let at = 0; at < length; at += step) unpack(input, bytes.subarray(at, at + step));
    return { bytes, ends };
  }
  return { ...index, unpackChunk };
}

function readCounts(input: DataInput, count: number): number[] {
  const bits = count === 1 ? 0 : input.byte();
  if (bits === 0) return Array(count).fill(input.number());
  const { bytes, isLittleEndian } = input;
  const start = input.skip(Math.ceil((count * bits) / 8));
  const counts: number[] = [];
  if (!isLittleEndian) {
    for (let place = 0; place < count; place++) counts.push(packedAt(bytes, start, bits, place, false));
    return counts;
  }
  // Each full group is dealt out over 64-bit words: the first values to their tops, the next below those, and so on.
  const [width, words, grouped] = [bits / 8, 2 * bits, count - (count % GROUP)];
  for (let place = 0; place < count; place++) {
    const inGroup = place % GROUP;
    const dealt = (inGroup % words) * 8 + 8 - width * (Math.floor(inGroup / words) + 1);
    const offset = place < grouped ? (place - inGroup) * width + dealt : place * width;
    counts.push(bytes.readUIntLE(start + offset, width));
  }
  return counts;
}

/** Calls `use` with each field of one document that holds text or bytes. */
export function eachStoredField(
  input: DataInput,
  end: number,
  use: (field: number, start: number, end: number, isText: boolean) => void,
): void {
  while (input.at < end) {
    const tag = input.number();
    const type = tag & 7;
    if (type === TEXT || type === BYTES) use(tag >>> 3, input.skip(input.number()), input.at, type === TEXT);
    else skipNumber(input, type);
  }
  if (input.at !== end) throw new Error('a field runs past the end of its document');
}

/** The first byte says how much follows. */
function skipNumber(input: DataInput, type: number): void {
  const first = input.byte();
  if (type === INT || type === LONG) {
    if (first & (type === INT ? 0x80 : 0x20)) input.number();
  } else if (type === FLOAT) input.skip(first === 0xff ? 4 : first & 0x80 ? 0 : 3);
  else if (type === DOUBLE) input.skip(first === 0xff ? 8 : first === 0xfe ? 4 : first & 0x80 ? 0 : 7);
  else throw new Error(`a field has the unknown type ${type}`);
}
