import { createRequire } from 'node:module';
import { ByteQueue, type Unpacker } from './byte-queue.js';

type Bits = ((count: number) => number) & { bytesRead: number };

interface Decoder {
  /** Returns the stream's block size, in units of 100,000 bytes. */
  header(bits: Bits): number;
  /** Unpacks one block. Returns the checksum of the stream so far, or null at its end. */
  decompress(
    bits: Bits,
    onByte: (byte: number) => void,
    scratch: Int32Array,
    size: number,
    checksum: number,
  ): number | null;
}

const MOST_BLOCK_BYTES = 900_000;
/** A block that does not compress grows a little. */
const MOST_PACKED_BLOCK_BYTES = 1024 * 1024;
const SLICE_BYTES = 8 * 1024;
const OUTPUT_BYTES = 128 * 1024;

/** The package's own stream unpacks all that it is given at once. Block by block, memory stays bounded. */
export const bunzip2: Unpacker = async function* (packed, onBytes) {
  const require = createRequire(import.meta.url);
  const decoder: Decoder = require('unbzip2-stream/lib/bzip2.js');
  const bitsOf: (next: () => Buffer) => Bits = require('unbzip2-stream/lib/bit_iterator.js');
  const input = new ByteQueue(packed);
  const scratch = new Int32Array(MOST_BLOCK_BYTES);
  const full: Buffer[] = [];
  let output = Buffer.allocUnsafe(OUTPUT_BYTES);
  let length = 0;
  const closeOutput = () => {
    full.push(output.subarray(0, length));
    [output, length] = [Buffer.allocUnsafe(OUTPUT_BYTES), 0];
  };
  const onByte = (byte: number) => {
    output[length++] = byte;
    if (length === OUTPUT_BYTES) closeOutput();
  };
  const nextSlice = () => {
    const slice = input.takeSome(SLICE_BYTES);
    if (slice.length === 0) throw new Error('unexpected end of file');
    return slice;
  };
  try {
    await input.fill(SLICE_BYTES);
    const bits = bitsOf(nextSlice);
    // Parallel packers write many streams into one file.
    while (bits.bytesRead < input.taken || (await input.fill(1))) {
      await input.fill(SLICE_BYTES);
      const size = decoder.header(bits) * 100_000;
      for (let checksum: number | null = 0; checksum !== null; ) {
        await input.fill(MOST_PACKED_BLOCK_BYTES);
        checksum = decoder.decompress(bits, onByte, scratch, size, checksum);
        if (length > 0) closeOutput();
        onBytes(bits.bytesRead);
        yield* full.splice(0);
      }
    }
  } catch (error) {
    // The package's own messages are jokes.
    throw error instanceof Error && error.name === 'Bzip2Error' ? new Error('a block is corrupt') : error;
  } finally {
    await input.close();
  }
};
