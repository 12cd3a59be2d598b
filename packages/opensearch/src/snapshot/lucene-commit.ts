// A Lucene commit, the file segments_N, lists the segments of an index. This reads it as Lucene 6 and later write
// it, and writes version 10, which Lucene has had since 8.6.
//
//   header        magic, "segments", version, id, generation
//   index         Lucene's version, the major that created the index, a change count, the next segment's number
//   segments      their count; if there are any, the oldest version among them; then each one (see `readSegment`)
//   user data     OpenSearch keeps the shard's sequence numbers here
//   footer        magic, algorithm, checksum
//
// Fixed-width integers are big-endian, and the others have seven bits to a byte, the lowest first.

import { range } from '@shardwright/base';
import { bigEndian, type DataInput, FOOTER_BYTES, ID_BYTES, openFile } from '../lucene/data-input.js';
import { CHECKSUM_BYTES, withChecksum } from './lucene-checksum.js';

export interface CommittedSegment {
  /** `_` and a number in base 36. The names of its files start with it. */
  name: string;
  /** Its id, codec, generations and counts of deletes, as they were read. This is what is written back. */
  facts: Buffer;
  id: string;
  codec: string;
  /** Names its .liv file. It is -1 without one. */
  deletesGeneration: number;
  deleted: number;
  /** Of those that are not deleted for good. */
  softDeleted: number;
  fieldInfoFiles: string[];
  /** By field number. */
  docValueFiles: [field: number, files: string[]][];
}

export interface LuceneCommit {
  /** All that comes before the next segment's number, as it was read. */
  head: Buffer;
  nextSegment: number;
  oldestVersion: number[];
  segments: CommittedSegment[];
  userData: Map<string, string>;
  footer: Buffer;
}

export function decodeCommit(bytes: Buffer): LuceneCommit {
  const { input, version } = openFile(bytes, { segments: bigEndian(6, 10) });
  for (const _ of range(version >= 7 ? 4 : 3)) input.number();
  input.skip(8);
  const head = input.since(0);
  const nextSegment = version >= 8 ? input.number() : input.int();
  const count = input.int();
  const oldestVersion = range(count > 0 ? 3 : 0).map(() => input.number());
  const segments = range(count).map(() => readSegment(input, version));
  const userData = input.textMap();
  const footer = input.take(FOOTER_BYTES);
  if (input.at !== bytes.length) throw new Error('its Lucene commit has bytes that are not known');
  return { head, nextSegment, oldestVersion, segments, userData, footer };
}

function readSegment(input: DataInput, version: number): CommittedSegment {
  const name = input.text();
  const start = input.at;
  if (version < 7) input.skip(1);
  const [id, codec] = [input.take(ID_BYTES).toString('hex'), input.text()];
  const [deletesGeneration, deleted] = [input.long(), input.int()];
  // The generations of its field infos and doc values, whose files are listed below.
  input.skip(16);
  const softDeleted = version >= 9 ? input.int() : 0;
  if (version >= 10 && input.byte() === 1) input.skip(ID_BYTES);
  return {
    name,
    facts: input.since(start),
    ...{ id, codec, deletesGeneration, deleted, softDeleted },
    fieldInfoFiles: input.texts(),
    docValueFiles: range(input.int()).map(() => [input.int(), input.texts()]),
  };
}

export function encodeCommit({
  head,
  nextSegment,
  oldestVersion,
  segments,
  userData,
  footer,
}: LuceneCommit): Buffer {
  return withChecksum(
    Buffer.concat([
      head,
      number(nextSegment),
      int(segments.length),
      ...oldestVersion.map(number),
      ...segments.flatMap(({ name, facts, fieldInfoFiles, docValueFiles }) => [
        text(name),
        facts,
        texts(fieldInfoFiles),
        int(docValueFiles.length),
        ...docValueFiles.flatMap(([field, files]) => [int(field), texts(files)]),
      ]),
      number(userData.size),
      ...[...userData].flat().map(text),
      footer.subarray(0, -CHECKSUM_BYTES),
    ]),
  );
}

function int(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

function number(value: number): Buffer {
  return value < 128
    ? Buffer.of(value)
    : Buffer.concat([Buffer.of((value % 128) + 128), number(Math.floor(value / 128))]);
}

function text(value: string): Buffer {
  return Buffer.concat([number(Buffer.byteLength(value)), Buffer.from(value)]);
}

function texts(values: string[]): Buffer {
  return Buffer.concat([number(values.length), ...values.map(text)]);
}
