/** Reads exact lengths from a stream of chunks. */
export class ByteQueue {
  taken = 0;
  private readonly chunks: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** False if the input ends first. */
  async fill(length: number): Promise<boolean> {
    const parts = [this.held];
    let size = this.held.length;
    while (size < length) {
      const next = await this.chunks.next();
      if (next.done) break;
      parts.push(next.value);
      size += next.value.length;
    }
    if (parts.length > 1) this.held = Buffer.concat(parts);
    return size >= length;
  }

  async take(length: number): Promise<Buffer> {
    await this.fill(length);
    return this.takeHeld(length);
  }

  /** Up to this many of the bytes that `fill` has fetched. */
  takeSome(most: number): Buffer {
    return this.takeHeld(Math.min(most, this.held.length));
  }

  private takeHeld(length: number): Buffer {
    if (this.held.length < length) throw new Error('unexpected end of file');
    const taken = this.held.subarray(0, length);
    this.held = this.held.subarray(length);
    this.taken += length;
    return taken;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}

/** Unpacks a stream, and throws if it is damaged or cut short. `onBytes` learns how much of it has been used. */
export type Unpacker = (
  packed: AsyncIterable<Buffer>,
  onBytes: (used: number) => void,
) => AsyncIterable<Buffer>;

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
