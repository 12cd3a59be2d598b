// The entry point of a partition thread.
import { move, transferableSymbol, valueSymbol } from 'piscina';
import { type ChunkRequest, partitionChunk } from './partition-chunk.js';

export default function run(request: ChunkRequest): unknown {
  const result = partitionChunk(request);
  // A small buffer shares Node's pool, and must be copied.
  const isOwn = result.bytes.byteLength === result.bytes.buffer.byteLength;
  return isOwn
    ? move({ [transferableSymbol]: [result.bytes.buffer], [valueSymbol]: result } as never)
    : result;
}
