// The small files that describe a segment: its size (.si), its fields (.fnm), and where its files lie within a
// compound file (.cfe).

import { range } from '@shardwright/base';
import { bigEndian, littleEndian, openFile } from './data-input.js';

const SEGMENT_INFOS = {
  Lucene50SegmentInfo: bigEndian(1),
  Lucene62SegmentInfo: bigEndian(0, 1),
  Lucene70SegmentInfo: bigEndian(0),
  Lucene86SegmentInfo: bigEndian(0),
  Lucene90SegmentInfo: littleEndian(0),
};
const FIELD_INFOS = {
  Lucene60FieldInfos: bigEndian(0, 2),
  Lucene90FieldInfos: littleEndian(0),
  Lucene94FieldInfos: littleEndian(0, 2),
};
const COMPOUND_ENTRIES = { Lucene50CompoundEntries: bigEndian(0), Lucene90CompoundEntries: littleEndian(0) };
const SOFT_DELETES_BIT = 0x8;

export interface SegmentInfo {
  /** Deleted and nested ones included. */
  documents: number;
  isCompound: boolean;
  attributes: Map<string, string>;
}

export function decodeSegmentInfo(bytes: Buffer, id: string): SegmentInfo {
  const { input } = openFile(bytes, SEGMENT_INFOS, id);
  const [major, minor] = [input.int(), input.int(), input.int()];
  if (major >= 7 && input.byte() === 1) input.skip(12);
  const documents = input.int();
  const isCompound = input.byte() === 1;
  // Lucene 9.9 added a byte that says whether there are nested documents, and kept the format's name and version.
  if (major > 9 || (major === 9 && minor >= 9)) input.skip(1);
  input.textMap();
  input.texts();
  return { documents, isCompound, attributes: input.textMap() };
}

export interface FieldInfo {
  name: string;
  number: number;
  marksSoftDeletes: boolean;
  hasSkipIndex: boolean;
  attributes: Map<string, string>;
}

export function decodeFieldInfos(bytes: Buffer, id: string): FieldInfo[] {
  const { input, format, version } = openFile(bytes, FIELD_INFOS, id);
  const isOld = format === 'Lucene60FieldInfos';
  const isNew = format === 'Lucene94FieldInfos';
  return range(input.number()).map(() => {
    const [name, number, bits] = [input.text(), input.number(), input.byte()];
    input.skip(2);
    const hasSkipIndex = isNew && version >= 2 && input.byte() !== 0;
    input.skip(8);
    const attributes = input.textMap();
    const hasPoints = input.number() > 0;
    if (hasPoints && (!isOld || version >= 2)) input.number();
    if (hasPoints) input.number();
    // What follows is about vectors.
    if (!isOld) input.number();
    if (!isOld) input.skip(isNew ? 2 : 1);
    return { name, number, marksSoftDeletes: (bits & SOFT_DELETES_BIT) !== 0, hasSkipIndex, attributes };
  });
}

/** By the file's name without the segment's, such as `.fdt`. */
export function decodeCompoundEntries(
  bytes: Buffer,
  id: string,
): Map<string, { offset: number; length: number }> {
  const { input } = openFile(bytes, COMPOUND_ENTRIES, id);
  return new Map(
    range(input.number()).map(() => [input.text(), { offset: input.long(), length: input.long() }]),
  );
}
