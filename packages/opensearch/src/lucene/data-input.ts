// Every Lucene file starts with the name and version of its format, and ends in a checksum.
//
//   header   magic, format, version, the id of its segment or commit, a suffix
//   footer   magic, algorithm, CRC-32
//
// Those two are big-endian. What lies between is big-endian up to Lucene 8, and little-endian from Lucene 9 on.
// Numbers of varying length have seven bits to a byte, the lowest first.

import { range } from '@shardwright/base';
import { hasValidChecksum } from '../snapshot/lucene-checksum.js';

const MAGIC = 0x3fd76c17;
export const ID_BYTES = 16;
export const FOOTER_BYTES = 16;

/** The file is sound, and in a format that is not read here. */
export class UnknownFormat extends Error {}

export class DataInput {
  at = 0;

  constructor(
    readonly bytes: Buffer,
    public isLittleEndian = false,
  ) {}

  /** Returns where the passed bytes start. */
  skip(length: number): number {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw new Error('it is cut short');
    this.at += length;
    return this.at - length;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  since(start: number): Buffer {
    return this.bytes.subarray(start, this.at);
  }

  byte(): number {
    return this.bytes[this.skip(1)] as number;
  }

  /** Unsigned. */
  short(): number {
    return this.isLittleEndian
      ? this.bytes.readUInt16LE(this.skip(2))
      : this.bytes.readUInt16BE(this.skip(2));
  }

  int(): number {
    return this.isLittleEndian ? this.bytes.readInt32LE(this.skip(4)) : this.bytes.readInt32BE(this.skip(4));
  }

  float(): number {
    return this.isLittleEndian ? this.bytes.readFloatLE(this.skip(4)) : this.bytes.readFloatBE(this.skip(4));
  }

  /** Only for offsets and counts, which a number holds exactly. */
  long(): number {
    const at = this.skip(8);
    return Number(this.isLittleEndian ? this.bytes.readBigInt64LE(at) : this.bytes.readBigInt64BE(at));
  }

  number(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.byte();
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

  textMap(): Map<string, string> {
    return new Map(range(this.number()).map(() => [this.text(), this.text()]));
  }
}

export interface FormatRule {
  versions: [least: number, most: number];
  isLittleEndian: boolean;
}

/** Reads the header, and leaves the input behind it. A file of a segment must carry that segment's id. */
export function openHeader<Rule extends FormatRule>(
  bytes: Buffer,
  formats: Record<string, Rule>,
  id?: string,
) {
  const input = new DataInput(bytes);
  if (input.int() !== MAGIC) throw new Error('it does not start as a Lucene file does');
  const [format, version] = [input.text(), input.int()];
  const rule = Object.hasOwn(formats, format) ? formats[format] : undefined;
  if (!rule || version < rule.versions[0] || version > rule.versions[1])
    throw new UnknownFormat(`it is in version ${version} of the format ${JSON.stringify(format)}`);
  const ownId = input.take(ID_BYTES).toString('hex');
  if (id !== undefined && ownId !== id) throw new Error('it belongs to another segment');
  input.skip(input.byte());
  input.isLittleEndian = rule.isLittleEndian;
  return { input, format, version, rule };
}

/** The same for a whole file, whose checksum must be right. */
export function openFile<Rule extends FormatRule>(bytes: Buffer, formats: Record<string, Rule>, id?: string) {
  if (bytes.length < FOOTER_BYTES || !hasValidChecksum(bytes)) throw new Error('its checksum is wrong');
  return openHeader(bytes, formats, id);
}

export function bigEndian(least: number, most = least): FormatRule {
  return { versions: [least, most], isLittleEndian: false };
}

export function littleEndian(least: number, most = least): FormatRule {
  return { versions: [least, most], isLittleEndian: true };
}

/** One of a row of numbers with `bits` bits each. Big-endian rows fill each byte from its top. */
export function packedAt(bytes: Buffer, start: number, bits: number, place: number, isLittleEndian: boolean) {
  let value = 0;
  for (let done = 0, bit = place * bits; done < bits; ) {
    const offset = bit % 8;
    const some = Math.min(8 - offset, bits - done);
    const byte = bytes.readUInt8(start + (bit - offset) / 8);
    const part = (byte >>> (isLittleEndian ? offset : 8 - offset - some)) & ((1 << some) - 1);
    value = isLittleEndian ? value + part * 2 ** done : value * (1 << some) + part;
    done += some;
    bit += some;
  }
  return value;
}
