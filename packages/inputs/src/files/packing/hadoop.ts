// Hadoop's snappy and lz4 files are blocks, with no header, trailer or checksum. Integers are big-endian.
//
//   block:  u32 unpacked length, and chunks until that is reached
//   chunk:  u32 packed length, raw snappy or LZ4
import { asBuffer, ByteQueue, type Unpacker } from './byte-queue.js';

/** Hadoop writes chunks of 256 KiB, unless its buffer was enlarged. */
const MOST_CHUNK_BYTES = 64 * 1024 * 1024;

export function mayBeHadoopBlocks(head: Buffer): boolean {
  if (head.length < 8) return head.equals(Buffer.alloc(4));
  const [unpacked, packed] = [head.readUInt32BE(0), head.readUInt32BE(4)];
  return packed > 0 && packed <= Math.min(MOST_CHUNK_BYTES, unpacked * 1.2 + 32);
}

type OpenChunk = (chunk: Buffer, mostBytes: number) => Buffer;

function unpackerOf(load: () => Promise<OpenChunk>): Unpacker {
  return async function* (packed, onBytes) {
    const open = await load();
    const input = new ByteQueue(packed);
    const readLength = async () => (await input.take(4)).readUInt32BE();
    try {
      while (await input.fill(1)) {
        for (let left = await readLength(); left > 0; ) {
          const length = await readLength();
          if (length === 0 || length > MOST_CHUNK_BYTES) throw new Error('a block has a wrong length');
          const output = open(await input.take(length), Math.min(left, MOST_CHUNK_BYTES));
          if (output.length === 0 || output.length > left) throw new Error('a block has a wrong length');
          left -= output.length;
          onBytes(input.taken);
          yield output;
        }
      }
    } finally {
      await input.close();
    }
  };
}

export const unsnappy = unpackerOf(async () => {
  const { snappyUncompressor } = await import('hysnappy');
  const uncompress = snappyUncompressor();
  return (chunk, mostBytes) => {
    // A chunk begins with its unpacked length, seven bits to a byte.
    const digits = chunk.subarray(0, 1 + chunk.subarray(0, 5).findIndex((byte) => byte < 0x80));
    const length = digits.reduceRight((total, byte) => total * 0x80 + (byte & 0x7f), 0);
    if (length > mostBytes) throw new Error('a block has a wrong length');
    return asBuffer(uncompress(chunk, length));
  };
});

export const unlz4 = unpackerOf(async () => {
  const { uncompressSync } = await import('lz4-napi');
  return (chunk, mostBytes) => {
    const room = Buffer.alloc(4);
    room.writeUInt32LE(mostBytes);
    return uncompressSync(Buffer.concat([room, chunk]));
  };
});
