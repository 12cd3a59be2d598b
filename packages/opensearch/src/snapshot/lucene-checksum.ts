import { crc32 } from 'node:zlib';

/** A Lucene file ends in the CRC-32 of all that comes before, as eight bytes. */
export const CHECKSUM_BYTES = 8;

export interface FileCheck {
  length: number;
  /** The CRC of the content in base 36, as snapshots record it. */
  checksum: string;
  matchesFooter: boolean;
}

export async function checkLuceneFile(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): Promise<FileCheck> {
  let crc = 0;
  let length = 0;
  let tail: Buffer = Buffer.alloc(0);
  const hash = (bytes: Buffer) => {
    // zlib starts over when it is handed an empty buffer.
    if (bytes.length > 0) crc = crc32(bytes, crc);
  };
  for await (const chunk of chunks) {
    length += chunk.length;
    const held = Buffer.concat([tail, chunk]);
    hash(held.subarray(0, -CHECKSUM_BYTES));
    tail = held.subarray(-CHECKSUM_BYTES);
  }
  return { length, checksum: crc.toString(36), matchesFooter: tail.equals(checksumBytes(crc)) };
}

/** The CRC of two runs of bytes, one after the other, from the CRC of each and the length of the second. */
export function joinChecksums(first: number, second: number, secondLength: number): number {
  // Each further byte multiplies the first CRC by x^8. In this bit order, that is 1 << 23.
  let shifted = first;
  for (let left = secondLength, power = 1 << 23; left > 0; left = Math.floor(left / 2)) {
    if (left % 2 === 1) shifted = multiply(shifted, power);
    power = multiply(power, power);
  }
  return (shifted ^ second) >>> 0;
}

/** Modulo the polynomial of CRC-32. */
function multiply(a: number, b: number): number {
  let product = 0;
  for (let bit = 31, term = b; bit >= 0; bit--) {
    if ((a >>> bit) & 1) product ^= term;
    term = (term >>> 1) ^ (term & 1 ? 0xedb88320 : 0);
  }
  return product;
}

export function withChecksum(content: Buffer): Buffer {
  return Buffer.concat([content, checksumBytes(crc32(content))]);
}

export function hasValidChecksum(file: Buffer): boolean {
  return withChecksum(file.subarray(0, -CHECKSUM_BYTES)).equals(file);
}

function checksumBytes(crc: number): Buffer {
  const bytes = Buffer.alloc(CHECKSUM_BYTES);
  bytes.writeBigUInt64BE(BigInt(crc));
  return bytes;
}
