const FRAME_MAGIC = 0xfd2fb528;
const RLE_BLOCK = 1;

export function isSkippableFrame(magic: number): boolean {
  return magic >>> 4 === 0x184d2a5;
}

/**
 * Unpacks zstd. The decoder stops without a word after its first frame, so the frames are told apart here.
 * Feeding it one block at a time also bounds what a few bytes can unpack to.
 */
export async function* unzstd(
  chunks: AsyncIterable<Buffer>,
  onBytes: (unpacked: number) => void,
): AsyncIterable<Buffer> {
  const { ContentChecksum, createDecompressStream } = await import('@structured-world/structured-zstd');
  const input = new ByteQueue(chunks[Symbol.asyncIterator]());
  const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  try {
    while (await input.fill(1)) {
      const start = await input.take(5);
      if (isSkippableFrame(start.readUInt32LE())) {
        const length = Buffer.concat([start, await input.take(3)]).readUInt32LE(4);
        for (let left = length; left > 0; left -= 65_536) await input.take(Math.min(left, 65_536));
        continue;
      }
      if (start.readUInt32LE() !== FRAME_MAGIC) throw new Error('it goes on with bytes that are not zstd');
      const descriptor = start.readUInt8(4);
      const decoder = await createDecompressStream(ContentChecksum.Verify);
      try {
        decoder.push(Buffer.concat([start, await input.take(restOfHeader(descriptor))]));
        // The decoder holds back a window's worth of output, so what comes out is from an earlier block.
        const blockEnds: number[] = [];
        for (let isLast = false; !isLast; ) {
          const header = await input.take(3);
          const bits = header.readUIntLE(0, 3);
          isLast = (bits & 1) === 1;
          const checksumBytes = isLast && descriptor & 4 ? 4 : 0;
          const body = await input.take((((bits >> 1) & 3) === RLE_BLOCK ? 1 : bits >> 3) + checksumBytes);
          blockEnds.push(input.taken);
          const output = decoder.push(Buffer.concat([header, body]));
          if (output.length > 0) onBytes(blockEnds.shift() ?? 0);
          yield asBuffer(output);
        }
        onBytes(input.taken);
        yield asBuffer(decoder.finish());
      } finally {
        decoder.free();
      }
    }
  } finally {
    await input.close();
  }
}

/** The window size, dictionary id and content size, as RFC 8878 lays them out. */
function restOfHeader(descriptor: number): number {
  const singleSegment = (descriptor >> 5) & 1;
  const contentSize = descriptor >> 6 === 0 ? singleSegment : 1 << (descriptor >> 6);
  return 1 - singleSegment + ((1 << (descriptor & 3)) >> 1) + contentSize;
}

class ByteQueue {
  taken = 0;
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  /** False if the input ends first. */
  async fill(length: number): Promise<boolean> {
    while (this.held.length < length) {
      const next = await this.chunks.next();
      if (next.done) return false;
      this.held = Buffer.concat([this.held, next.value]);
    }
    return true;
  }

  async take(length: number): Promise<Buffer> {
    if (!(await this.fill(length))) throw new Error('unexpected end of file');
    const taken = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    this.taken += length;
    return taken;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
