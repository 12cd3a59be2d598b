// A Lucene commit, the file segments_N, lists the segments of an index. This reads and writes version 10 of it,
// which Lucene has had since 8.6.
//
//   header        magic, "segments", version, id, generation
//   index         Lucene's version, the major that created the index, a change count, the next segment's number
//   segments      their count; if there are any, the oldest version among them; then each one (see `readSegment`)
//   user data     OpenSearch keeps the shard's sequence numbers here
//   footer        magic, algorithm, checksum
//
// Fixed-width integers are big-endian, and the others have seven bits to a byte, the lowest first.

import { range } from '@shardwright/base';
import { CHECKSUM_BYTES, hasValidChecksum, withChecksum } from './lucene-checksum.js';

const MAGIC = 0x3fd76c17;
const VERSION = 10;
const ID_BYTES = 16;
const FOOTER_BYTES = 16;

export interface CommittedSegment {
  /** `_` and a number in base 36. The names of its files start with it. */
  name: string;
  /** Its id, codec, generations and counts of deletes, as they were read. */
  facts: Buffer;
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

class Reader {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (this.at + length > this.bytes.length) throw new Error('its Lucene commit is cut short');
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }

  since(start: number): Buffer {
    return this.bytes.subarray(start, this.at);
  }

  int(): number {
    return this.take(4).readInt32BE();
  }

  number(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.take(1).readUInt8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }

  text(): string {
    return this.take(this.number()).toString();
  }

  texts(): string[] {
    return range(this.number()).map(() => this.text());
  }
}

export function decodeCommit(bytes: Buffer): LuceneCommit {
  if (!hasValidChecksum(bytes)) throw new Error('its Lucene commit has a wrong checksum');
  const reader = new Reader(bytes);
  if (reader.int() !== MAGIC || reader.text() !== 'segments' || reader.int() !== VERSION)
    throw new Error('its Lucene commit is of a version that is not known');
  reader.take(ID_BYTES);
  reader.text();
  for (const _ of range(4)) reader.number();
  reader.take(8);
  const head = reader.since(0);
  const nextSegment = reader.number();
  const count = reader.int();
  const oldestVersion = range(count > 0 ? 3 : 0).map(() => reader.number());
  const segments = range(count).map(() => readSegment(reader));
  const userData = new Map(range(reader.number()).map(() => [reader.text(), reader.text()]));
  const footer = reader.take(FOOTER_BYTES);
  if (reader.at !== bytes.length) throw new Error('its Lucene commit has bytes that are not known');
  return { head, nextSegment, oldestVersion, segments, userData, footer };
}

function readSegment(reader: Reader): CommittedSegment {
  const name = reader.text();
  const start = reader.at;
  reader.take(ID_BYTES);
  reader.text();
  // Three generations of 8 bytes, and two counts of 4.
  reader.take(32);
  if (reader.take(1).readUInt8() === 1) reader.take(ID_BYTES);
  const facts = reader.since(start);
  const fieldInfoFiles = reader.texts();
  return {
    name,
    facts,
    fieldInfoFiles,
    docValueFiles: range(reader.int()).map(() => [reader.int(), reader.texts()]),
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
