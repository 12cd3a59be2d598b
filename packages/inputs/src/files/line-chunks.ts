import { MAX_RECORD_BYTES } from '../input-record.js';
import type { Piece } from '../splits.js';

export const NEWLINE = 0x0a;
const CHUNK_BYTES = 128 * 1024;

export interface LineChunk {
  /** Where in the file the first line starts. */
  offset: number;
  /** Whole lines. Undefined stands for one line that is over the limit. */
  bytes: Buffer | undefined;
}

export interface ChunkLimits {
  chunkBytes: number;
  maxLineBytes: number;
}

/**
 * The lines that start inside a piece, in chunks. `readFrom` gives the file from an offset to its end;
 * reading stops at the end of the piece's last line.
 */
export async function* readLineChunks(
  readFrom: (offset: number) => AsyncIterable<Buffer>,
  piece: Pick<Piece, 'start' | 'end'>,
  { chunkBytes, maxLineBytes }: ChunkLimits = { chunkBytes: CHUNK_BYTES, maxLineBytes: MAX_RECORD_BYTES },
): AsyncIterable<LineChunk> {
  const lines = new Pending();
  const openLine = new Pending();
  let offset = piece.start;
  const take = (): LineChunk => {
    const chunk = { offset, bytes: lines.take() };
    offset += chunk.bytes.length;
    return chunk;
  };
  function* closeLine(): Iterable<LineChunk> {
    if (openLine.length <= maxLineBytes) return openLine.moveTo(lines);
    if (lines.length > 0) yield take();
    yield { offset, bytes: undefined };
    offset += openLine.length;
    openLine.clear();
  }

  for await (const { position, bytes } of ownedBytes(readFrom, piece, maxLineBytes)) {
    if (lines.length + openLine.length === 0) offset = position;
    const firstEnd = bytes.indexOf(NEWLINE) + 1;
    const lastEnd = bytes.lastIndexOf(NEWLINE) + 1;
    if (firstEnd > 0) {
      openLine.add(bytes.subarray(0, firstEnd));
      yield* closeLine();
      // The lines of a large read go on as they are, without a copy.
      if (lines.length > 0 && lastEnd - firstEnd >= chunkBytes) yield take();
      lines.add(bytes.subarray(firstEnd, lastEnd));
    }
    openLine.add(bytes.subarray(lastEnd));
    if (openLine.length > maxLineBytes) openLine.dropBytes();
    if (lines.length >= chunkBytes) yield take();
  }
  yield* closeLine();
  if (lines.length > 0) yield take();
}

/** The bytes from the piece's first line start to its last line end, in parts of at most `partBytes`. */
async function* ownedBytes(
  readFrom: (offset: number) => AsyncIterable<Buffer>,
  piece: Pick<Piece, 'start' | 'end'>,
  partBytes: number,
): AsyncIterable<{ position: number; bytes: Buffer }> {
  // The byte before the piece tells whether a line starts on its first byte.
  let position = Math.max(0, piece.start - 1);
  let inForeignLine = piece.start > 0;
  for await (const read of readFrom(position)) {
    let from = 0;
    if (inForeignLine) {
      const newline = read.indexOf(NEWLINE);
      inForeignLine = newline < 0;
      from = inForeignLine ? read.length : newline + 1;
      if (position + from >= piece.end) return;
    }
    const lastEnd = read.indexOf(NEWLINE, Math.max(from, piece.end - 1 - position)) + 1;
    const to = lastEnd || read.length;
    for (; from < to; from += partBytes) {
      yield { position: position + from, bytes: read.subarray(from, Math.min(to, from + partBytes)) };
    }
    if (lastEnd > 0) return;
    position += read.length;
  }
}

class Pending {
  length = 0;
  private parts: Buffer[] = [];

  add(bytes: Buffer): void {
    this.parts.push(bytes);
    this.length += bytes.length;
  }

  moveTo(other: Pending): void {
    for (const part of this.parts) other.add(part);
    this.clear();
  }

  take(): Buffer {
    const bytes = this.parts.length === 1 ? (this.parts[0] as Buffer) : Buffer.concat(this.parts);
    this.clear();
    return bytes;
  }

  /** Keeps counting a line that is too long to hold. */
  dropBytes(): void {
    this.parts = [];
  }

  clear(): void {
    this.parts = [];
    this.length = 0;
  }
}

/** How many lines start before `offset`, given the bytes before it. */
export async function countLinesBefore(bytes: AsyncIterable<Buffer>): Promise<number> {
  let newlines = 0;
  let lastByte = NEWLINE;
  for await (const read of bytes) {
    for (let at = read.indexOf(NEWLINE); at >= 0; at = read.indexOf(NEWLINE, at + 1)) newlines++;
    lastByte = read.at(-1) ?? lastByte;
  }
  return lastByte === NEWLINE ? newlines : newlines + 1;
}
