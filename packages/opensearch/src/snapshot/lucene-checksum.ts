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
